"""Writing the model for another solver."""

import re
from functools import partial
from pathlib import Path
from typing import Any

from pyomo.repn.plugins.lp_writer import LPWriter
from pyomo.repn.plugins.mps import ProblemWriter_mps

from ..network.case import Case
from ..network.errors import InputError, did_you_mean
from ..network.failures import Scenarios, all_states, failure_probabilities
from ..network.io.atomic import replacing
from .evaluation.result import check_inputs
from .extensive import refuse_if_too_large
from .model.statement import build_model
from .srdbh.reduction import reduce_scenarios

SCENARIO_SETS = {"full": all_states, "reduced": reduce_scenarios, "mean-state": Scenarios.single}
_WRITERS: dict[str, tuple[Any, dict[str, bool]]] = {
    ".lp": (LPWriter, {}),
    ".mps": (ProblemWriter_mps, {"skip_objective_sense": True}),  # some solvers do not know that section
}


def export_model(case: Case, path: str | Path, *, scenarios: str = "full") -> Path:
    """Writes an .mps or .lp file. Only the optimum over the `full` scenarios is the real problem's."""
    path = Path(path)
    check_inputs(case)
    if path.suffix.lower() not in _WRITERS:
        raise InputError(f"Cannot tell a format from the name {path}. It must end in .mps or .lp.")
    if scenarios not in SCENARIO_SETS:
        raise InputError(f"There is no scenario set '{scenarios}'.{did_you_mean(scenarios, SCENARIO_SETS)}")
    if scenarios == "full":
        refuse_if_too_large(case, "Export the reduced scenarios or the mean state instead.")
    states = SCENARIO_SETS[scenarios](failure_probabilities(case))
    model = build_model(case, zip(states.weight.tolist(), states.down.tolist(), strict=True))
    try:
        with replacing(path) as draft:
            writer, options = _WRITERS[path.suffix.lower()]
            writer()(model, str(draft), lambda _: True, {"labeler": partial(_label, case), **options})
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error
    return path


def _label(case: Case, component: Any) -> str:
    """A design variable ends in the names it stands for, as far as these formats' few characters can spell them."""
    family, names = component.parent_component().local_name, tuple[str, ...]()
    if family in ("open", "fortified", "backup"):
        names = (case.facilities[component.index()].name,)
    elif family == "contracted":
        names = case.lanes[component.index()].key
    return re.sub(r"[^A-Za-z0-9]+", "_", "_".join([component.name, *names])).strip("_")[:200]
