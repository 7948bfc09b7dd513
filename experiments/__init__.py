"""Validation, drills, comparisons and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .comparison import compare
    from .comparison_result import Comparison
    from .drills import DrillResult, drill
    from .main_job import Run, run
    from .paper_result import PaperStudy
    from .paper_study import paper
    from .report import figures, save
    from .stress_test import StressResult, stress
    from .validation import Validation, validate

__all__ = [
    "Comparison",
    "DrillResult",
    "PaperStudy",
    "Run",
    "StressResult",
    "Validation",
    "compare",
    "drill",
    "figures",
    "paper",
    "run",
    "save",
    "stress",
    "validate",
]

# Each name is imported on first use, since the command line lives under this package and has to start quickly.
_MODULES = {
    "comparison": ("compare", "Comparison"),
    "drills": ("drill", "DrillResult"),
    "main_job": ("run", "Run"),
    "paper_study": ("paper", "PaperStudy"),
    "report": ("figures", "save"),
    "stress_test": ("stress", "StressResult"),
    "validation": ("validate", "Validation"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
