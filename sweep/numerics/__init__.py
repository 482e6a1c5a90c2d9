"""Numerical methods that know nothing of models, each written once."""
