"""Whole files: the page of a check, the page of a trust table, and a chart as a picture."""

from __future__ import annotations

from collections.abc import Sequence

from smtassert.analysis.outcomes import Outcome
from smtassert.analysis.trust import TrustTable
from smtassert.check.runs.runs import Run
from smtassert.report.document import Chart, Document, Headline, all_blocks
from smtassert.report.formats.html import page
from smtassert.report.formats.svg import as_svg
from smtassert.report.narration.outcomes import Checked, check_blocks, file_warnings, model_fold
from smtassert.report.narration.results import narrate
from smtassert.report.narration.runs import Narrator
from smtassert.report.narration.sessions import INTRUDER_LANE
from smtassert.report.narration.trust import trust_blocks
from smtassert.search.comparisons import Comparison


def check_page(files: Sequence[Checked]) -> str:
    """Each file is a protocol with its outcomes."""
    titles = [protocol.name or protocol.file or "Verdicts" for protocol, _ in files]
    title = titles[0] if len(titles) == 1 else f"{len(titles)} protocols"
    return page(title, [Document(tuple(check_blocks(files)))])


def trust_page(table: TrustTable) -> str:
    protocol = table.protocol
    blocks = (*file_warnings(protocol), *trust_blocks(table, is_page=True), model_fold(protocol))
    name = protocol.name or protocol.file
    return page(
        f"{name}: whom one must trust" if name else "Whom one must trust", [Document(blocks)]
    )


def chart(thing: Run | Comparison | Outcome) -> str:
    """A run as an SVG file. An attack has its opening sentence above, and its breach below."""
    if isinstance(thing, Run):
        blocks = [*Narrator(thing, explain=False).blocks("Run:")]
    else:
        blocks = [*all_blocks(narrate(thing).blocks)]
    headline = next((block.line for block in blocks if isinstance(block, Headline)), ())
    drawn = next((block for block in blocks if isinstance(block, Chart)), None)
    return as_svg(drawn or Chart((), (INTRUDER_LANE,), ()), headline)
