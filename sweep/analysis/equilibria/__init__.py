"""Every equilibrium, stable or not, of one cell or along one axis, whatever the initial state."""

from sweep.analysis.equilibria.dataset import equilibria

__all__ = ["equilibria"]
