"""Constraint systems, the intruder, and the symbolic step relation. See docs/search.md."""
