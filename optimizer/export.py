"""Writing the model for another solver."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from ..network.arguments import checking_arguments
from ..network.case import Case
from ..network.errors import InputError, did_you_mean
from ..network.io.atomic import replacing
from ..network.states import States
from ..network.uncertainty import Uncertainty
from .evaluation.result import check_inputs, with_objective
from .extensive import refuse_if_too_large
from .model.matrices import compile_model
from .model.statement import build_model
from .model.user_rules import DECISIONS, Constraints
from .srdbh.reduction import reduce_scenarios

SCENARIO_SETS: dict[str, Callable[[Uncertainty], States]] = {
    "full": Uncertainty.states,
    "reduced": reduce_scenarios,
    "mean-state": Uncertainty.mean,
}
_WRITERS: dict[str, tuple[Any, dict[str, bool]]] = {
    ".lp": (LPWriter, {}),
    ".mps": (ProblemWriter_mps, {"skip_objective_sense": True}),  # some solvers do not know that section
}
_LONGEST_LABEL = 80
"""CBC takes 100 characters in an .lp file, of which Pyomo adds a few."""


@checking_arguments
def export_model(
    case: Case,
    path: str | Path,
    *,
    scenarios: str = "full",
    constraints: Constraints | None = None,
    risk_weight: float | None = None,
    tail: float | None = None,
    min_recycled: float | None = None,
) -> Path:
    """Writes an .mps or .lp file. Only the optimum over the `full` scenarios is the real problem's.

    The others are `reduced` and `mean-state`. The remaining options are as for `optimize`.
    """
    path, case = Path(path), with_objective(case, risk_weight, tail, min_recycled)
    check_inputs(case)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell a format from the name {path}. It must end in .mps or .lp.")
    if scenarios not in SCENARIO_SETS:
        hint = did_you_mean(scenarios, SCENARIO_SETS)
        raise InputError(f"There is no scenario set '{scenarios}'.{hint} Choose from {', '.join(SCENARIO_SETS)}.")
    if scenarios == "full":
        refuse_if_too_large(case, "Export the reduced scenarios or the mean state instead.")
    uncertainty = Uncertainty.of(case)
    if constraints is not None:  # so that rows which cannot be honoured get the same error as in a solve
        compile_model(case, uncertainty, constraints)
    model = build_model(case, SCENARIO_SETS[scenarios](uncertainty), constraints)
    try:
        with replacing(path) as draft:
            writer, options = _WRITERS[path.suffix.lower()]
            writer()(model, str(draft), lambda _: True, {"labeler": _labeller(model), **options})
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    return path


def _labeller(model: Any) -> Callable[[Any], str]:
    """A label is a family and a number. A design variable's adds its year and names, as far as ASCII spells them."""
    labels, seen = dict[int, str](), Counter[str]()
    for year, block in model.year.items():
        for family in DECISIONS:
            for number, (index, variable) in enumerate(getattr(block, family).items()):
                labels[id(variable)] = _spelt(f"{family} {year or ''} {number} {index}")

    def label(component: Any) -> str:
        if id(component) not in labels:
            family = _spelt(component.parent_component().local_name)[: _LONGEST_LABEL // 2]
            labels[id(component)] = f"{family or 'row'}_n{seen[family]}"
            seen[family] += 1
        return labels[id(component)]

    return label


def _spelt(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")[:_LONGEST_LABEL]
