"""Searching the runs of a protocol against an active intruder. docs/search.md is the overview."""

from smtassert.analysis.reachability.attacks import find_attack
from smtassert.analysis.reachability.completion import find_complete_run
from smtassert.analysis.reachability.leaks import leaks_in_runs
from smtassert.analysis.reachability.surveying import vacuity

__all__ = ["find_attack", "find_complete_run", "leaks_in_runs", "vacuity"]
