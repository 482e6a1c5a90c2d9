"""Parameter sweeps of harvested populations."""

from importlib import import_module
from typing import TYPE_CHECKING

from sweep.errors import StudyError, SweepError
from sweep.version import __version__

if TYPE_CHECKING:
    from sweep import plot
    from sweep.api import check, equilibria, export, fit, info, models, new, open, policy, run, simulate
    from sweep.explorer import explore

__all__ = [
    "StudyError",
    "SweepError",
    "__version__",
    "check",
    "equilibria",
    "explore",
    "export",
    "fit",
    "info",
    "models",
    "new",
    "open",
    "plot",
    "policy",
    "run",
    "simulate",
]

# Each name is imported on first use, so that `import sweep` costs nothing. It comes from `sweep.api` unless
# it has a home here. No function may share its name with a sub-package, as importing that would hide it.
_HOMES = {"explore": "sweep.explorer", "plot": "sweep.plot"}

if not TYPE_CHECKING:

    def __getattr__(name):
        if name not in __all__:
            raise AttributeError(f"module 'sweep' has no attribute {name!r}")
        home = import_module(_HOMES.get(name, "sweep.api"))
        return home if home.__name__ == f"sweep.{name}" else getattr(home, name)

    def __dir__():
        return __all__
