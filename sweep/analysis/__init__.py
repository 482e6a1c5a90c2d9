"""Clients of the engine: optima, boundaries, basins, equilibria and trajectories."""
