"""Parameter sweeps of harvested populations."""

from importlib import import_module
from typing import TYPE_CHECKING

from sweep.errors import StudyError, SweepError
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep import plot
    from sweep.api import check, equilibria, info, models, new, open, run, simulate
    from sweep.economics.policy import policy

__all__ = [
    "StudyError",
    "SweepError",
    "__version__",
    "check",
    "equilibria",
    "info",
    "models",
    "new",
    "open",
    "plot",
    "policy",
    "run",
    "simulate",
]

# Each name is imported on first use, so that `import sweep` costs nothing. A name whose home is
# `sweep.<name>` is that sub-package; no other may share its name with one, as importing it would win.
_HOMES = {
    "check": "sweep.api",
    "equilibria": "sweep.api",
    "info": "sweep.api",
    "models": "sweep.api",
    "new": "sweep.api",
    "open": "sweep.api",
    "plot": "sweep.plot",
    "policy": "sweep.economics.policy",
    "run": "sweep.api",
    "simulate": "sweep.api",
}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        home = import_module(_HOMES[name])
        return home if home.__name__ == f"sweep.{name}" else getattr(home, name)

    def __dir__():
        return __all__
