"""A closed set of Horn clauses as evidence that a goal holds for any number of sessions."""
