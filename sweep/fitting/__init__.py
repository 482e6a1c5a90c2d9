"""`[fit]`: a model's parameters from series of catches and indices of abundance.

`likelihood` runs the model through the data, `sampling` explores it with many parameter sets at once, and
`profiles` refines the best of them and finds the intervals. Every threshold is in `criteria`.
"""
