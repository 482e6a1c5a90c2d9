"""Numerical bifurcation analysis: pseudo-arclength continuation of equilibria, cycles and their bifurcations.

Every algorithm here is a coroutine that asks a `Corrector`, so that any number of them share the lanes.
Arrays have their batch on the *first* axes, as numpy's linear algebra wants.
"""
