"""Plain HiGHS on the same model, as a planner with a MILP solver would use it.

    python -m benchmarks.rivals RIVAL CASE GAP SECONDS

`mean-state` puts every capacity and supply at its mean. `sampled-N` is the extensive form over a Latin hypercube sample
of N states. HiGHS has its default options, and the time limit is for its solve alone. The last line printed is a JSON
object:

    seconds, model_bound, model_gap   HiGHS's solve of its own model
    lower_bound                       on the real problem: the mean state gives one, and a sample gives none
    objective, total_cost, exact      its design, priced on the full distribution; absent if it found none
    gap                               between those two, as evbnet reckons its own
"""

import json
import math
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from pyomo.repn.plugins.lp_writer import LPWriter

from evbnet.network import Case, Design, OpenFacility, read_case
from evbnet.network.uncertainty import Uncertainty
from evbnet.optimizer import evaluate
from evbnet.optimizer.evaluation.result import objective_top
from evbnet.optimizer.gap import gap_floor, relative_gap
from evbnet.optimizer.model.statement import build_model


def run_rival(rival: str, case: Case, gap: float, seconds: float) -> dict[str, Any]:
    uncertainty, sampled = Uncertainty.of(case), rival != "mean-state"
    if sampled:
        states = uncertainty.sample(int(rival.removeprefix("sampled-")), np.random.default_rng(0)).merged()
    else:
        states = uncertainty.mean()
    model = build_model(case, states)
    answer, found = _solve(model, gap, seconds)
    if not sampled and "model_bound" in answer:
        answer["lower_bound"] = answer["model_bound"]
    if found:
        designs = {year: _design_in(case, block) for year, block in model.year.items()}
        priced = evaluate(case, Design.over_years(designs))
        answer |= {name: getattr(priced, name) for name in ("objective", "total_cost", "exact", "meets_target")}
        if "lower_bound" in answer:
            answer["gap"] = relative_gap(objective_top(priced), answer["lower_bound"], gap_floor(case))
    return answer


def _solve(model: Any, gap: float, seconds: float) -> tuple[dict[str, Any], bool]:
    """HiGHS's figures, and whether it found a design, which is then in the model's variables."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": gap, "time_limit": seconds}.items():
        solver.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        with (Path(folder) / "model.lp").open("w") as file:
            variables = LPWriter().write(model, file).symbol_map.bySymbol
        solver.readModel(file.name)
    started = time.monotonic()
    solver.run()
    spent, info = time.monotonic() - started, solver.getInfo()
    figures = {"seconds": spent, "model_bound": info.mip_dual_bound, "model_gap": min(info.mip_gap, 1.0)}
    if found := info.primal_solution_status == highspy.kSolutionStatusFeasible:
        for name, value in zip(solver.getLp().col_names_, solver.getSolution().col_value, strict=True):
            if name in variables:
                variables[name].set_value(value, skip_validation=True)
    return {name: value for name, value in figures.items() if math.isfinite(value)}, found


def _design_in(case: Case, year: Any) -> Design:
    """A contract that costs nothing is taken whatever the model says, since it can only help in another state."""

    def value(variable: Any) -> float:
        return float(min(max(variable.value or 0.0, variable.lb), variable.ub))

    sites = {
        name: OpenFacility(name, value(year.fortified[name]) > 0.5, value(year.backup[name]))
        for name in year.open
        if value(year.open[name]) > 0.5
    }
    places = {*case.zone_index, *sites}
    lanes = (lane for lane in case.lanes if not lane.contract_cost or value(year.contracted[lane.key]) > 0.5)
    return Design(tuple(sites.values()), tuple(lane.key for lane in lanes if {lane.origin, lane.destination} <= places))


if __name__ == "__main__":
    print(json.dumps(run_rival(sys.argv[1], read_case(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]))))
