"""The commands as Python functions. Each imports what it needs, so that no call pays for another."""

from sweep.api.analyses import equilibria, fit, policy, simulate
from sweep.api.catalogue import models, new
from sweep.api.results import export, info, open
from sweep.api.sweeps import check, run

__all__ = [
    "check",
    "equilibria",
    "export",
    "fit",
    "info",
    "models",
    "new",
    "open",
    "policy",
    "run",
    "simulate",
]
