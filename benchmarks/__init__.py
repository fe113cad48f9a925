"""How long whole commands take, and how that grows. Run `python -m benchmarks` in a checkout."""
