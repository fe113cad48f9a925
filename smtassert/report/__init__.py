"""One result as text, JSON, HTML, SVG or LaTeX.

`narrate` decides what to say, as a `Document`. `as_text` and `as_html` only lay it out.
"""

from smtassert.report.document import Document
from smtassert.report.formats.html import as_html, page
from smtassert.report.formats.terminal import as_text
from smtassert.report.formats.tex import latex
from smtassert.report.json_data import as_json
from smtassert.report.narration.outcomes import Transcript
from smtassert.report.narration.results import (
    narrate,
    narrate_check,
    narrate_unfinished,
    narrate_verified_attack,
    narrate_verified_certificate,
    narrate_verified_proof,
)
from smtassert.report.pages import chart, check_page, trust_page

__all__ = [
    "Document",
    "Transcript",
    "as_html",
    "as_json",
    "as_text",
    "chart",
    "check_page",
    "latex",
    "narrate",
    "narrate_check",
    "narrate_unfinished",
    "narrate_verified_attack",
    "narrate_verified_certificate",
    "narrate_verified_proof",
    "page",
    "trust_page",
]
