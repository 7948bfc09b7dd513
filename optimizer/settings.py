"""The numbers that tune the search. They change how soon a gap is reached, and never whether a bound is valid.

Seconds are nominal ones, as `Halt` counts them. Rounds are rounds of cuts, unless the line says otherwise.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchSettings:
    """Every part of the search reads these from `Problem.settings`. They are not offered to users."""

    # The root
    many_lanes: int = 4000  # With more usable lanes through all years, the first bound is a Lagrangian one.
    root_seconds: float = 0.5  # An instalment of the root's LP takes this long,
    root_growth: float = 0.5  # or this share of the root's work so far if that is more.
    root_rounds: int = 30  # The most rounds in an instalment, and in the trial of Benders cuts.

    # The tree
    slots: int = 2  # How many tasks run at a time.
    batch_branches: int = 4  # The most branches that one task is given.
    batch_seconds: float = 0.1  # After this long, a task starts no further dive.
    dive_batches: int = 3  # A dive ends once its task has taken this many times `batch_seconds`,
    deep_dive_batches: int = 20  # or this many if it is a deep one.
    dive_depth: float = 0.6  # A dive ends this far along the way from its first bound to the cutoff,
    deep_dive_every: int = 4  # but one task in this many dives deep, as far as a plan or the cutoff.
    branch_rounds: int = 2  # The rounds for a branch.
    prior_gain: float = 0.1  # A pseudocost starts at this share of the variable's price,
    prior_weight: float = 0.2  # which weighs as much as this many observations.
    restart_seconds: float = 1.5  # After this much work, a tree that has closed under half of its gap restarts.
    probes: int = 6  # After a restart, strong branching tries up to this many new variables at a branch,
    probe_rounds: int = 1  # with this many rounds for each child.
    tail_strata: int = 4  # Where the tail counts, the tree's relaxation has this many strata,
    tail_lane_strata: int = 40_000  # or fewer if lanes times strata would pass this.
    estimate_slack: float = 0.01  # An estimated cost prunes only what lies this share above it.

    # The mean-flow relaxation
    few_columns: int = 600  # With no more flows than this in a stratum, the LP holds every lane from the start.
    first_lanes: int = 3  # Otherwise it starts with this many for each place, or twice as many if lanes are narrow,
    lanes_in_a_round: int = 4  # and a round of pricing adds up to this many for each place.
    purge_every: int = 20  # It drops unused lanes and cuts once in this many bounds.
    link_slack: float = 0.15  # A lane gets a row once it passes its share of a partly open site by this part,
    link_floor: float = 0.003  # and by this share of its capacity.
    worth_a_cut: float = 4e-5  # A throughput or cover cut has to be broken by this share of the objective.
    cheap_to_fortify: float = 0.02  # A site's states are averaged if fortifying costs under this share of opening.

    # The Lagrangian bound in which each site decides alone
    softness: tuple[float, ...] = (0.3, 0.1, 0.03, 0.01, 0.01, 0.005, 0.003)  # Each pass's smoothing, over unit cost.
    lbfgs_steps: int = 60  # The most evaluations in a pass.
    first_link_load: float = 1.5  # The LP starts with rows for the lanes that this many times their flow would break,
    first_link_open: float = 0.98  # where an end is less open than this.

    # Strata
    main_risk_ways: int = 2**24  # Strata are split on the risks that vary most, until those have this many outcomes.
    listed_outcomes: int = 512  # A stratum's cuts list the outcomes of its risks if there are no more than this,
    averaged_outcomes: int = 96  # and otherwise average them into at most this many.

    # Benders cuts
    benders_sites: int = 24  # With more sites, Benders cuts are not tried.
    benders_gain: float = 1 / 8  # They take over if they add this share of what branching added to a plan's bound.
    benders_gap_tolerance: float = 0.1  # They ignore a violation under this share of the requested gap,
    benders_plan_tolerance: float = 0.01  # or under this share of the incumbent's relaxation gap.
    benders_strata: int = 4096  # The most strata that a cut sums over.
    most_tangents: int = 400  # The size of each year's pool of tangents.
    tangents_at_a_time: int = 24  # How many strata are routed to find new ones.
    least_emphasis: float = 0.25  # In choosing those, each stratum weighs at least this share of its probability.
    least_open: float = 1e-3  # They see each site this far open, so that its duals say what opening it is worth.
    first_tangent_passes: int = 10  # New tangents are sought up to this many times at the first design,
    tangents_every: int = 8  # and then at every plan, and at one in this many fractional optima.
    benders_plan_rounds: int = 25  # The most rounds while the optimum is a plan.
    benders_purge_every: int = 200  # The master drops unused cuts once in this many bounds.

    # The local search over open sites
    local_search_seconds: float = 0.1  # A run takes this long,
    local_search_growth: float = 0.25  # or this share of its work so far if that is more.
    local_search_decay: float = 0.55  # Each run in a row that fails multiplies its share of the work by this.
    local_search_rounds: int = 3  # The rounds for a set of sites.
    sure_to_open: float = 0.7  # Rounding opens any site whose value is above this,
    rounding_slack: float = 0.01  # and others while their tier lacks more than this share of their capacity.
    rounding_noise: float = 0.2  # The standard deviation of the noise on the values, when it starts again.
    most_moves: int = 120  # How many neighbours of a set are tried.
    reduced_cost_scale: float = 0.1  # In a move's score, reduced costs are measured in this share of their median,
    reduced_cost_weight: float = 0.2  # and one of zero adds this much.
    lanes_compared: int = 8  # Two sites overlap where both are among a place's cheapest so many.

    # The plan solver
    promising_if_exact: float = 0.75  # A plan is taken to cost its first bound plus this share of the relaxation gap,
    promising_if_estimated: float = 0.9  # or this share where the incumbent's cost is an estimate.
    plan_rounds: int = 20  # The rounds for a year of a plan.
    few_lane_strata: int = 3000  # Up to this many lanes times strata, a year's model grows in long strides.
    most_lane_strata: int = 150_000  # It never has more, which keeps it under about a gigabyte.
    whole_lanes_share: float = 0.5  # Whole contracts are taken to cost this share of what rounding them up does.
    first_mip_nodes: int = 200  # The nodes of a year's first MILP.
    mip_node_growth: int = 20  # The factor by which each later one has more.
    mip_gap_if_complete: float = 0.9  # The share of the requested gap that MILPs over single states may leave,
    mip_gap_if_averaged: float = 0.3  # and the share for MILPs over strata.
    redesign_growth: int = 4  # A design is sought again once a year's strata have grown by more than this factor.
    rules_mip_gap: float = 0.1  # The gap of the MILP that finds a design within the constraints.

    # Polishing backup and contracts
    polish: bool = True  # Whether designs are polished at all.
    saving_of_cost: float = 4e-6  # A step has to promise this share of the plan's bound,
    saving_of_gap: float = 0.004  # this share of the requested gap,
    saving_of_lead: float = 0.03  # and this share of the plan's distance above the search's bound,
    longest_lead: float = 0.05  # where that distance counts up to this share of the plan's bound.
    polish_steps: int = 30  # The most steps.
    polish_patience: int = 3  # After this many, it gives up on a design that cannot catch the best.
    first_backup_step: float = 0.1  # The first move of backup goes up to this share of each site's limit.
    step_growth: float = 1.5  # The factor on a step's size after a success,
    step_shrink: float = 0.5  # and after a failure.
    polish_work: int = 250_000  # A step routes about this many states times flows,
    polish_states: tuple[int, int] = (48, 256)  # within these limits on the states.
    rough_saving: float = 2e-4  # Where savings of this share of the cost are ignored,
    rough_states: int = 64  # it routes no more states than this.
    spare_lanes: int = 3  # On a sample, up to this many of a place's lanes are kept untested,
    spare_worth: float = 0.03  # if they pay by saving this share of the penalty in one draw.
    detour_cost: float = 0.3  # What a site cannot send on is taken to cost this share of the penalty behind it.
    polish_premiums: int = 2  # How many premiums a step tries in order to meet a recycling target.
    premium_attempts: int = 4  # Polishing is done up to this many times, until a design meets the target,
    premium_growth: float = 5  # and the highest premium grows by this factor each time.

    # The search's own evaluation of a design
    listing_work: int = 1_500_000  # It is exact if states times flows are within this,
    always_listed: int = 1024  # or if there are no more states than this.
    sample_work: int = 120_000  # Otherwise a sample has about this many states times flows,
    sample_states: tuple[int, int] = (96, 600)  # within these limits on the states.
    most_unlisted: float = 0.1  # Half of a sample is the likeliest states, if they leave no more probability than this.
    candidates: int = 8192  # Otherwise it is stratified from this many draws,
    candidate_numbers: int = 2_000_000  # or from fewer if they would take more numbers than this.
    evaluation_premiums: int = 20  # How many premiums it tries in order to meet a recycling target.

    # Before and after the search
    target_seconds: float = 10  # The effort on showing that a recycling target can be met, or cannot.
    interval_of_gap: float = 0.15  # The final estimate's interval may take this share of the gap,
    interval_of_room: float = 0.8  # or this share of the room that the search has left in it.

    # SRDBH
    step_gaps: tuple[float, float] = (1e-4, 0.001)  # Steps 2 and 4 seek half the requested gap, within these limits.
    design_share: float = 1 / 8  # Step 2 gets this share of the time limit,
    design_seconds: float = 60  # up to this long. Step 4 gets half as much.
    lagrangian_strata: int = 32  # Step 5 has this many subproblems,
    lagrangian_columns: int = 8000  # or fewer if their designs would have more columns than this in all.
    subproblem_rounds: int = 20  # The rounds for each of their LPs.
    subproblem_nodes: int = 200  # The nodes of each of their MILPs.
    subproblem_gap: float = 1e-4  # The gap of each of their MILPs.
    subgradient_steps: int = 60  # The most iterations. The next two fall linearly to zero over these.
    subgradient_size: float = 1.0  # The paper's α, the first factor on the step.
    subgradient_aim: float = 0.5  # The step first aims above the best bound by this share of the gap: the paper's ε.
    subgradient_shrink: float = 0.5  # The paper's ζ, which multiplies the step
    subgradient_patience: int = 3  # after this many iterations with no better bound.
    subgradient_change: float = 1e-6  # It ends once the bound changes by a smaller share than this.
