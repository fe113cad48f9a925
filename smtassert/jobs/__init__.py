"""Checking many goals, in this process or spread over workers, with the same verdicts."""

from smtassert.jobs.pool import Pool, check_all

__all__ = ["Pool", "check_all"]
