"""Random protocols over the whole schema language, and the judges of their verdicts."""
