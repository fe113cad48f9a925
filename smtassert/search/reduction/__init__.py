"""Partial-order and symmetry reductions, and the walk over the nodes that they leave."""
