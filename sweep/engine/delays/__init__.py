"""Delay equations as ordinary ones with more states, which nothing outside the engine sees."""
