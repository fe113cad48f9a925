"""Seeded random schemas. `python -m tests.oracle` runs more, and shrinks what it finds."""

from collections import Counter

import pytest

from .comparison import AGREED, EFFORT, FAMILIES, judge, one_goal_each

BATCHES = [
    *(("pairs", range(first, first + 50)) for first in range(0, 200, 50)),
    ("plain", range(50)),
    *(("runs", range(first, first + 20)) for first in (0, 20)),
    *(("elections", range(first, first + 6)) for first in (0, 6)),
]


@pytest.mark.parametrize(("family", "seeds"), BATCHES, ids=str)
def test_the_oracle_agrees(family, seeds):
    findings = {
        (seed, schema["goals"][0]["name"]): judge(schema, EFFORT[family] // 2, seconds=0)
        for seed in seeds
        for schema in one_goal_each(FAMILIES[family](seed))
    }
    assert {case: f for case, f in findings.items() if f.kind not in (*AGREED, "unknown")} == {}
    # A generator or a search that had gone slack would agree with anything.
    counts = Counter(finding.kind for finding in findings.values())
    assert min(counts["holds"], counts["fails"]) >= len(findings) / 5
    assert counts["unknown"] <= len(findings) / 10
