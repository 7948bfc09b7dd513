"""The frontier's bound, the pruning of nodes, and the rules that share work and stop, against hand calculation."""

import math
from dataclasses import replace

import numpy as np
import pytest
from small_cases import small_case

from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.search.frontier import FacilityPlan, Frontier, NodeQueue
from evbnet.optimizer.search.goal import Goal, Incumbent
from evbnet.optimizer.search.state import SearchState
from evbnet.optimizer.search.stopping import EffortSpent
from evbnet.optimizer.search.tasks import Work, WorkShares
from evbnet.optimizer.settings import SearchSettings

PROBLEM = compile_problem(small_case(1))


def plan(bound):
    return FacilityPlan(bound, np.zeros((1, 2), dtype=bool))


def frontier_without_its_root():
    frontier = Frontier(np.zeros(2), np.ones(2))
    return frontier, frontier.branches.pop()


def test_a_queue_gives_the_lowest_bound_first_and_of_equals_the_newest():
    queue = NodeQueue()
    nodes = [plan(bound) for bound in (3, 1, 2, 1)]
    for node in nodes:
        queue.push(node)
    assert [id(queue.pop()) for _ in nodes] == [id(nodes[i]) for i in (3, 1, 2, 0)]
    assert queue.bound == math.inf


def test_the_bound_is_the_least_of_the_nodes_that_are_queued_lent_or_pruned():
    frontier, root = frontier_without_its_root()
    frontier.prune(plan(50))
    assert frontier.bound == 50
    for queue, node in (
        (frontier.started_plans, plan(40)),
        (frontier.branches, replace(root, bound=30)),
        (frontier.new_plans, plan(20)),
    ):
        queue.push(node)
        assert frontier.lowest is queue
        assert frontier.bound == node.bound
    frontier.lend(0, [frontier.new_plans.pop()])
    assert (frontier.bound, frontier.lowest.bound) == (20, 30)
    assert frontier.release(0)
    assert frontier.bound == 30
    for known, bound in ((25, 30), (35, 35), (10, 35)):
        frontier.raise_bound(known)
        assert frontier.bound == bound


def test_a_restart_keeps_the_bound_and_takes_no_old_node_back():
    frontier, _ = frontier_without_its_root()
    frontier.new_plans.push(plan(20))
    frontier.prune(plan(15))
    frontier.lend(0, [plan(10)])
    frontier.restart()
    assert frontier.bound == 10
    assert not frontier.release(0)
    assert (len(frontier.branches), len(frontier.new_plans)) == (1, 0)
    frontier.branches.push(replace(frontier.branches.pop(), bound=18))
    assert frontier.bound == 18


@pytest.mark.parametrize(
    ("goal", "cutoff"),
    [
        (Goal(0.1), math.inf),
        (Goal(0.1, incumbent=Incumbent(cost=200)), 180),
        (Goal(0.1, incumbent=Incumbent(cost=-200)), -220),
        (Goal(0.1, gap_floor=1000, incumbent=Incumbent(cost=200)), 100),
        (Goal(0.1, incumbent=Incumbent(cost=200), sampling_margin=10), 189),
    ],
)
def test_the_cutoff_lies_one_gap_under_the_top_of_the_cost(goal, cutoff):
    assert goal.cutoff == pytest.approx(cutoff, rel=1e-5)


@pytest.mark.parametrize(("exact", "queued"), [(True, [89]), (False, [89, 91, 100.9])])
def test_an_exact_cost_prunes_at_the_cutoff_and_an_estimate_only_above_itself(exact, queued):
    state = SearchState(PROBLEM, Goal(0.1))
    assert state.offer(Incumbent(cost=100, exact=exact))
    assert not state.offer(Incumbent(cost=100))
    plans = state.frontier.new_plans
    for bound in (89, 91, 100.9, 101.1):
        state.queue_or_prune(plan(bound), plans)
    assert [plans.pop().bound for _ in range(len(plans))] == queued


def test_designs_get_as_much_work_as_bounds_and_the_local_search_less_after_each_failure():
    work = WorkShares(SearchSettings(local_search_decay=0.5))
    work.spent |= {Work.ROOT: 1, Work.TREE: 7, Work.PLAN_BOUND: 2, Work.DESIGN: 10, Work.LOCAL_SEARCH: 1.5}
    assert work.design_is_due()
    work.spent[Work.DESIGN] += 0.1
    assert not work.design_is_due()
    assert [work.local_search_is_due(failures) for failures in range(4)] == [True, True, True, False]


def test_the_gap_is_reached_once_the_bound_reaches_the_cutoff():
    state = SearchState(PROBLEM, Goal(0.1, incumbent=Incumbent(cost=100)))
    for bound, stops in ((89.9, False), (90.1, True)):
        state.frontier.raise_bound(bound)
        assert state.gap_reached == stops


def test_the_effort_rule_waits_for_a_design():
    state = SearchState(PROBLEM, Goal(0.1))
    for state.clock, state.has_designed, stops in ((1, True, False), (3, False, False), (3, True, True)):
        assert EffortSpent(2)(state) == stops


def test_a_halt_hears_a_parent_and_a_deadline():
    parent = Halt()
    halt = Halt(parent=parent)
    assert not halt()
    parent.requested = True
    assert halt()
    assert Halt.after(0)()
