"""Other solvers on the same model. Each runs as a program of its own, and prints a JSON line whenever it gains.

    python -m benchmarks.rivals RIVAL CASE GAP SECONDS

Their designs are priced by `evaluate`, so that every cost is for the full distribution.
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

from evbnet.network import Case, read_case
from evbnet.network.failures import all_states, failure_probabilities
from evbnet.optimizer import evaluate, export_model
from evbnet.optimizer.model.statement.statement import build_model
from evbnet.optimizer.search.engine.problem import compile_problem


def mean_state(case: Case, gap: float, seconds: float) -> None:
    """HiGHS with its default options on the one-scenario MILP. Only the solve is timed."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "mip_rel_gap": gap, "time_limit": seconds}.items():
        solver.setOptionValue(name, value)
    with tempfile.TemporaryDirectory() as folder:
        solver.readModel(str(export_model(case, Path(folder) / "mean.mps", scenarios="mean-state")))
    started = time.monotonic()
    solver.run()
    print(json.dumps({"seconds": time.monotonic() - started, "gap": min(solver.getInfo().mip_gap, 1.0)}))


class _Scenarios:
    """The case's scenarios in mpi-sppy's form, and the best that it has found on them."""

    def __init__(self, case: Case, gap: float) -> None:
        from mpi4py import MPI

        self._case, self._gap, self._problem = case, gap, compile_problem(case)
        self._states = all_states(failure_probabilities(case))
        self._world = MPI.COMM_WORLD
        self.names = [f"Scenario{k}" for k in range(len(self._states))]
        self._cost, self._bound = math.inf, 0.0

    def create(self, name: str) -> Any:
        from mpisppy.utils.sputils import attach_root_node

        k = int(name.removeprefix("Scenario"))
        model = build_model(self._case, [(1.0, self._states.down[k])])
        attach_root_node(model, model.design_cost, [model.open, model.fortified, model.backup, model.contracted])
        model._mpisppy_probability = float(self._states.weight[k])
        return model

    def report(self, models: list[Any], bound: float) -> bool:
        """Prices the designs in `models`, and says whether the gap is reached."""
        from mpi4py import MPI

        for model in models:
            families = model.open, model.fortified, model.backup, model.contracted
            values = [np.array([variable.value or 0.0 for variable in family.values()]) for family in families]
            values[2] = values[2] / self._problem.lot
            design = self._problem.design_of(self._problem.choice_near(np.concatenate(values)))
            self._cost = min(self._cost, evaluate(self._case, design).total_cost)
        self._cost, self._bound = self._world.allreduce(self._cost, MPI.MIN), max(self._bound, bound)
        if self._world.rank == 0:
            print(json.dumps({"total_cost": self._cost, "lower_bound": self._bound}), flush=True)
        return self._bound >= self._cost * (1 - self._gap)


def progressive_hedging(case: Case, gap: float, seconds: float) -> None:
    """Each variable's rho is its price. The bound is from the first round; the designs are the likeliest scenarios'."""
    from mpisppy.extensions.extension import Extension
    from mpisppy.opt.ph import PH

    scenarios = _Scenarios(case, gap)

    class Reporter(Extension):
        def post_iter0(self) -> None:
            self._report(self.opt.Ebound())

        def enditer(self) -> None:
            self._report(0.0)

        def _report(self, bound: float) -> None:
            likeliest = sorted(self.opt.local_scenarios.values(), key=lambda model: -model._mpisppy_probability)
            if scenarios.report(likeliest[:4], bound):
                self.opt.options["time_limit"] = 0

    def rho(model: Any) -> list[tuple[int, float]]:
        from pyomo.repn import generate_standard_repn

        prices = generate_standard_repn(model.design_cost.expr)
        return [(id(v), price / max(v.ub, 1)) for v, price in zip(prices.linear_vars, prices.linear_coefs, strict=True)]

    options: dict[str, Any] = {
        "solver_name": "appsi_highs",
        "PHIterLimit": 1000,
        "defaultPHrho": 1.0,
        "convthresh": 1e-7,
    }
    options |= {"verbose": False, "display_progress": False, "time_limit": seconds}
    options |= {"linearize_proximal_terms": True, "linearize_binary_proximal_terms": True}
    options |= {f"{round_}_solver_options": {"mip_rel_gap": 0.01, "threads": 1} for round_ in ("iter0", "iterk")}
    PH(options, scenarios.names, scenarios.create, extensions=Reporter, rho_setter=rho).ph_main(finalize=False)


def l_shaped(case: Case, gap: float, seconds: float) -> None:
    from mpisppy.opt.lshaped import LShapedMethod
    from pyomo.contrib.benders.benders_cuts import solver_dual_sign_convention

    solver_dual_sign_convention.setdefault("highs", -1)  # as for every other solver in that table
    scenarios = _Scenarios(case, gap)

    def report(method: Any) -> bool:
        return scenarios.report([method.root] if method.cylinder_rank == 0 else [], method._LShaped_bound)

    class Reporter:
        def __init__(self, method: Any, *_: int) -> None:
            self._method = method

        def convergence_value(self) -> None:
            pass

        def is_converged(self) -> bool:
            return report(self._method)

    options: dict[str, Any] = {
        "root_solver": "appsi_highs",
        "sp_solver": "highs",
        "max_iter": 100_000,
        "verbose": False,
    }
    options |= {"root_solver_options": {"mip_rel_gap": gap / 2}, "sp_solver_options": {}}
    options |= {"valid_eta_lb": dict.fromkeys(scenarios.names, 0.0)}
    method = LShapedMethod(options, scenarios.names, scenarios.create)
    method.lshaped_algorithm(Reporter)
    report(method)


RIVALS = {"mean-state": mean_state, "progressive-hedging": progressive_hedging, "l-shaped": l_shaped}

if __name__ == "__main__":
    RIVALS[sys.argv[1]](read_case(sys.argv[2]), float(sys.argv[3]), float(sys.argv[4]))
