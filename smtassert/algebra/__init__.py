"""The table of symbols and rules, and what is computed from it: matching, unifiers, recipes."""
