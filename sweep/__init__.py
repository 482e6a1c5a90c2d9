"""Parameter sweeps of harvested populations."""
