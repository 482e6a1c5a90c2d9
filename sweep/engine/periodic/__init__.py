"""Equilibria and cycles as fixed points of a return map: finding, linearising and measuring them."""
