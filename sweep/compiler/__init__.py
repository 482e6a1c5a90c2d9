"""From a model to compiled functions."""
