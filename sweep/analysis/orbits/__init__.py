"""The equilibria and cycles that the engine finds, one by one, and as seeds for `sweep.bifurcations`."""
