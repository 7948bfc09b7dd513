"""Each part of the search by itself, against brute force and against listing every plan."""

import itertools
import math
import re
from dataclasses import fields, replace
from functools import cache

import numpy as np
import pytest
from brute_force import brute_force
from known import ROOT
from small_cases import growing, small_case, with_lanes

from evbnet.optimizer import optimize
from evbnet.optimizer.bounds.benders import BendersMaster
from evbnet.optimizer.bounds.first_stage import FirstStage
from evbnet.optimizer.halt import Halt
from evbnet.optimizer.model.problem import compile_problem
from evbnet.optimizer.search.benders_trial import BendersTrial
from evbnet.optimizer.search.branching import Brancher, BrancherPool, flow_relaxation
from evbnet.optimizer.search.engine import Search
from evbnet.optimizer.search.frontier import Branch, FacilityPlan
from evbnet.optimizer.search.goal import Goal, Incumbent
from evbnet.optimizer.search.local_search import LocalSearch
from evbnet.optimizer.search.plan_memory import PlanMemory
from evbnet.optimizer.search.root import RootBound
from evbnet.optimizer.search.state import SearchState
from evbnet.optimizer.search.tasks import Work
from evbnet.optimizer.search.tree import Tree
from evbnet.optimizer.settings import SearchSettings

CASE = with_lanes(small_case(16, at_risk=3), contract_cost=5.0)
PROBLEM = compile_problem(CASE)
optimum = cache(lambda: brute_force(CASE))
best_choices = cache(lambda: PROBLEM.choices_of(optimize(CASE, method="extensive", gap=0, workers=1).design))


def new_state(problem=PROBLEM, **settings):
    return SearchState(replace(problem, settings=SearchSettings(**settings)), Goal(0))


def perform(task, state):
    """Runs and commits a task, queues its branches, and returns its plans."""
    result = task.run(Halt())
    result.commit()
    for node in result.nodes:
        if isinstance(node, Branch):
            state.frontier.branches.push(node)
    return [node for node in result.nodes if isinstance(node, FacilityPlan)]


def after_the_root(**settings):
    state = new_state(**settings)
    branchers = BrancherPool()
    root = RootBound(state, branchers)
    while task := root.task():
        perform(task, state)
    return state, branchers


@cache
def relaxed_costs():
    """The mean-flow bound of every plan that the rules allow, by its sites."""
    first = FirstStage(PROBLEM)
    brancher = Brancher(flow_relaxation(PROBLEM), PROBLEM.settings)
    lower, upper = (limit[: first.binaries] for limit in first.limits)
    costs = {}
    for sites in itertools.product(*map(range, lower, upper + 1)):
        opened, fortified = np.reshape(sites, (2, -1))
        spent = fortified @ [site.fortify_cost or 0 for site in CASE.facilities]
        if (fortified <= opened).all() and spent <= CASE.settings.budget:
            branch = brancher.only(np.array(sites))
            costs[sites] = brancher.relaxation.bound(branch.lower, branch.upper, math.inf, Halt(), 30).bound
    return costs


@pytest.mark.parametrize("many_lanes", [0, 4000])
def test_the_root_rises_in_instalments_to_a_bound_on_every_plan(many_lanes):
    state = new_state(many_lanes=many_lanes)
    root = RootBound(state, BrancherPool())
    bounds, lagrangian = [], []
    while task := root.task():
        perform(task, state)
        bounds.append(state.bound)
        lagrangian.append(state.root.filled is not None)
    assert lagrangian == ([True, False] if many_lanes == 0 else [False])
    assert bounds == sorted(bounds)
    assert 0.7 * optimum() < bounds[-1] <= min(relaxed_costs().values())


@pytest.mark.parametrize("restarted", [False, True])
def test_with_no_cutoff_the_tree_ends_in_every_plan_once_each_with_a_true_bound(restarted):
    state, branchers = after_the_root()
    tree = Tree(state, branchers)
    tree.restarted = restarted
    plans = []
    while task := tree.task():
        plans += perform(task, state)
    found = [tuple(plan.sites.ravel()) for plan in plans]
    assert len(found) > 20
    assert sorted(found) == sorted(relaxed_costs())
    assert all(plan.bound <= 1.001 * relaxed_costs()[sites] for plan, sites in zip(plans, found, strict=True))


@pytest.mark.parametrize(("seconds", "left", "restarts"), [(2, 30, True), (1, 30, False), (2, 5, False)])
def test_the_tree_restarts_once_if_much_work_has_closed_under_half_of_the_gap(seconds, left, restarts):
    state, branchers = after_the_root(restart_seconds=1.5)
    tree = Tree(state, branchers)
    state.work.spent[Work.TREE] = seconds
    state.offer(Incumbent(cost=state.root.bound + 10 + left))
    for expected in (restarts, False):
        state.frontier.branches.push(replace(state.frontier.branches.pop(), bound=state.root.bound + 10))
        tree.restart_if_slow()
        assert (state.frontier.branches.bound == -math.inf) == expected
        assert state.bound == state.root.bound + 10


@pytest.mark.parametrize(
    ("settings", "tried", "changes"),
    [({"benders_gain": -1}, True, True), ({"benders_gain": 1e6}, True, False), ({"benders_sites": 3}, False, False)],
)
def test_benders_cuts_are_tried_once_and_take_over_only_if_they_gain_enough(settings, tried, changes):
    state, branchers = after_the_root(**settings)
    trial = BendersTrial(state, Tree(state, branchers))
    lent = branchers.take()
    assert trial.task() is None
    relaxed = relaxed_costs()[tuple(best_choices()[0].plan())]
    state.goal = Goal(0, incumbent=Incumbent(best_choices(), optimum()), relaxation_gap=optimum() - relaxed)
    task = trial.task()
    assert (task is not None) == tried
    if task:
        perform(task, state)
    branchers.give_back(lent)
    assert trial.task() is None
    assert state.uses_benders == isinstance(branchers.take().relaxation, BendersMaster) == changes
    assert (state.frontier.branches.bound == -math.inf) == changes


def test_the_local_search_suggests_the_best_relaxed_plan_and_then_waits_for_its_turn():
    state, _ = after_the_root()
    search = LocalSearch(state)
    perform(search.task(), state)
    assert tuple(state.best_plan.sites.ravel()) == min(relaxed_costs(), key=relaxed_costs().get)
    assert search.task() is None
    state.work.spent[Work.TREE] = 1
    perform(search.task(), state)
    assert [plan.bound for plan in state.suggestions] == [state.best_plan.bound]
    state.uses_benders = True
    assert search.task() is None


def test_steps_on_the_best_plan_alone_close_in_on_the_optimum():
    state = new_state()
    state.frontier.branches.pop()
    memory = PlanMemory(state)
    memory.queue(FacilityPlan(-math.inf, np.array([best_choices()[0].plan()])))
    bounds = []
    while task := memory.design_task() or memory.bound_task():
        (plan,) = perform(task, state)
        memory.queue(plan)
        bounds.append(state.bound)
    assert bounds == sorted(bounds)
    assert bounds[0] < 0.9999 * optimum()
    assert (state.bound, state.incumbent.cost) == pytest.approx((optimum(), optimum()), rel=1e-7)


def test_plans_that_agree_in_a_year_share_the_work_on_it():
    state = new_state(compile_problem(growing(CASE)))
    memory = PlanMemory(state)
    nothing = np.zeros((2, 2 * PROBLEM.sites), dtype=bool)
    one_site_later = nothing.copy()
    one_site_later[1, 0] = True
    assert perform(memory.trial_task(nothing), state) == []
    assert memory.trial_task(nothing) is None
    assert [year.tried for year in memory.solver(FacilityPlan(-math.inf, one_site_later)).years] == [True, False]
    assert memory.trial_task(one_site_later[::-1]) is None, "a site cannot close"


@pytest.mark.parametrize(
    "settings",
    [
        {"slots": 1, "polish": False},
        {"slots": 3, "benders_sites": 0, "restart_seconds": 0, "batch_seconds": 0.002},
        {"benders_gain": -1, "benders_strata": 2},
    ],
)
def test_a_search_that_a_callers_rule_keeps_stopping_loses_no_plan_whatever_the_settings(settings):
    search = Search(replace(PROBLEM, settings=SearchSettings(**settings)), Goal(0))
    bounds = []
    runs = 0
    while not search.state.gap_reached and runs < 100:
        search.run(Halt(), stop=[lambda state: state.clock > 0.02], on_change=lambda: bounds.append(search.state.bound))
        runs += 1
    assert runs > 1
    assert max(bounds) <= optimum() * (1 + 1e-7)
    assert (search.state.bound, search.state.incumbent.cost) == pytest.approx((optimum(), optimum()), rel=1e-7)


def test_every_setting_is_read():
    source = "".join(path.read_text(encoding="utf-8") for path in (ROOT / "optimizer").rglob("*.py"))
    assert {field.name for field in fields(SearchSettings)} <= set(re.findall(r"settings\.(\w+)", source))
