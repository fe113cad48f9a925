"""Checking many goals, in this process or spread over workers, with the same verdicts."""

from smtassert.jobs.pool import Pool

__all__ = ["Pool"]
