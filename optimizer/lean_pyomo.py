"""Importing Pyomo without waiting for SciPy's statistics.

Once SciPy is loaded, Pyomo imports these parts of it in case it needs them, which would add a quarter to a solve of
the paper's size. It is handed stand-ins, which load the real part when somebody first uses it.
"""

import importlib
import sys
from types import ModuleType
from typing import Any

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


class _StandIn(ModuleType):
    def __getattr__(self, name: str) -> Any:
        if sys.modules.get(self.__name__) is self or name == "__file__":  # tools read that from every module
            raise AttributeError(name)
        return getattr(importlib.import_module(self.__name__), name)


def _import_pyomo() -> None:
    importlib.import_module("scipy.sparse")
    if "pyomo.common.dependencies" in sys.modules:
        return
    absent = [name for name in _UNUSED if name not in sys.modules]
    sys.modules.update({name: _StandIn(name) for name in absent})
    try:
        importlib.import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            sys.modules[f"pyomo.common.dependencies.{name}"] = sys.modules.pop(name)


_import_pyomo()
