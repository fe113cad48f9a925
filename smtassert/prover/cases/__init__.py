"""Proof by cases over the disjunctions of the knowledge."""
