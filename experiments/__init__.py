"""Validation, drills, comparisons and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..report import SavedResult, figures, load, save
    from .comparison.job import compare
    from .comparison.result import Comparison
    from .drills.job import DrillResult, drill
    from .main_job import Run, run
    from .paper_study.job import paper
    from .paper_study.result import PaperStudy
    from .stress_tests.job import StressResult, stress
    from .tuning.job import Tuning, tune
    from .validation.job import Validation, validate

__all__ = [
    "Comparison",
    "DrillResult",
    "PaperStudy",
    "Run",
    "SavedResult",
    "StressResult",
    "Tuning",
    "Validation",
    "compare",
    "drill",
    "figures",
    "load",
    "paper",
    "run",
    "save",
    "stress",
    "tune",
    "validate",
]

# Each name is imported on first use, since the command line lives under this package and has to start quickly.
_MODULES = {
    ".comparison.job": ("compare", "Comparison"),
    ".drills.job": ("drill", "DrillResult"),
    ".main_job": ("run", "Run"),
    ".paper_study.job": ("paper", "PaperStudy"),
    "..report": ("figures", "load", "save", "SavedResult"),
    ".stress_tests.job": ("stress", "StressResult"),
    ".tuning.job": ("tune", "Tuning"),
    ".validation.job": ("validate", "Validation"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(module, __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
