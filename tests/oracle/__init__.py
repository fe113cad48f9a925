"""A brute-force semantics of runs, assertions and views, to which `tests/campaign` holds verdicts.

It is written from the semantics alone, and imports nothing of smtassert. Where it cannot be sure,
it raises `OutOfScope`.
"""
