"""Meeting a goal in one case by introduction rules, with witnesses found by unification."""
