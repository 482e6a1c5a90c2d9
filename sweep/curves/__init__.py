"""`[curves]`: the bifurcation diagram of a plane of two parameters, whatever the initial state."""

from sweep.curves.stage import stages

__all__ = ["stages"]
