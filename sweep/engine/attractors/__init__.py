"""Which attractor an orbit reaches: `classify` holds the loop, and each other module one of its tests."""
