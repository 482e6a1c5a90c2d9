"""`[optimize.NAME]`: the best controls for every value of the other axes."""

from sweep.analysis.optimum.tasks import stages

__all__ = ["stages"]
