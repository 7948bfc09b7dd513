"""Importing Pyomo without SciPy's statistics.

Once SciPy is loaded, Pyomo imports these parts of it in case it needs them. Here it never does, and they take a
second of every command and worker. SciPy still loads each one when somebody uses it.
"""

import importlib
import sys
from types import ModuleType

_UNUSED = ("scipy.stats", "scipy.integrate", "scipy.spatial")


def import_pyomo() -> None:
    importlib.import_module("scipy.sparse")
    absent = [name for name in _UNUSED if name not in sys.modules]
    sys.modules.update({name: ModuleType(name) for name in absent})
    try:
        importlib.import_module("pyomo.common.dependencies")
    finally:
        for name in absent:
            del sys.modules[name]


import_pyomo()
