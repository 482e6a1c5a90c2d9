"""Following one orbit along one axis until it bifurcates. Boundaries and equilibria are built on it."""
