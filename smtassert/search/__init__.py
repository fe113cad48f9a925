"""The searches over runs. They propose, and `check` decides."""
