"""Searching the runs of a protocol against an active intruder. docs/search.md is the overview."""

from smtassert.search.reachability.attacks import find_attack
from smtassert.search.reachability.completion import find_complete_run
from smtassert.search.reachability.leaks import leaks_in_runs

__all__ = ["find_attack", "find_complete_run", "leaks_in_runs"]
