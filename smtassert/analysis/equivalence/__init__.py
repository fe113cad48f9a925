"""Whether two runs, or two lists of sessions, look alike to the intruder."""

from smtassert.analysis.equivalence.deciding import look_alike
from smtassert.analysis.equivalence.explaining import compare_runs

__all__ = ["compare_runs", "look_alike"]
