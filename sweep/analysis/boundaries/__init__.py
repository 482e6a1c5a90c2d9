"""`[boundaries]`: where the regime changes along an axis, and by what bifurcation."""

from sweep.analysis.boundaries.stage import stages

__all__ = ["stages"]
