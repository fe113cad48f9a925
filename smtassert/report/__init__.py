"""One result as text, JSON, HTML, SVG or LaTeX.

`narrate` decides what to say, as a `Document`. `as_text` and `as_html` only lay it out.
"""

from smtassert.report.charts import chart
from smtassert.report.data import as_json
from smtassert.report.document import Document
from smtassert.report.hypertext import as_html, page
from smtassert.report.narration import (
    narrate,
    narrate_unfinished,
    narrate_verified_attack,
    narrate_verified_proof,
)
from smtassert.report.terminal import as_text
from smtassert.report.typesetting import latex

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
