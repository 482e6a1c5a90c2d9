"""Harvest policy from a model's equations: reference equilibria, and the optimal path."""
