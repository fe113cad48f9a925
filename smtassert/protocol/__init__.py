"""Roles, sessions and goals, and the plain step relation that every reported run is replayed by."""
