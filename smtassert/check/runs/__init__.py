"""The ground step relation, by which every reported run is replayed, and what breaks a goal."""
