"""One result as text, JSON, HTML, SVG or LaTeX.

`narrate` decides what to say, as a `Document`. `as_text` and `as_html` only lay it out.
"""

from smtassert.report.document import Document
from smtassert.report.formats.html import as_html, page
from smtassert.report.formats.json_data import as_json
from smtassert.report.formats.svg import chart
from smtassert.report.formats.terminal import as_text
from smtassert.report.formats.tex import latex
from smtassert.report.narration.results import (
    narrate,
    narrate_unfinished,
    narrate_verified_attack,
    narrate_verified_proof,
)

__all__ = [
    "Document",
    "as_html",
    "as_json",
    "as_text",
    "chart",
    "latex",
    "narrate",
    "narrate_unfinished",
    "narrate_verified_attack",
    "narrate_verified_proof",
    "page",
]
