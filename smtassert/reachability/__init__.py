"""Searching the runs of a protocol against an active intruder. docs/search.md is the overview."""

from smtassert.reachability.attacks import find_attack
from smtassert.reachability.completion import find_complete_run
from smtassert.reachability.leaks import leaks_in_runs
from smtassert.reachability.vacuity import vacuity

__all__ = ["find_attack", "find_complete_run", "leaks_in_runs", "vacuity"]
