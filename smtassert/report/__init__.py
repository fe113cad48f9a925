"""One result as text, JSON, HTML, SVG or LaTeX.

`narration` decides what to say, as a `Document`, and `formats` only lays it out. `data` has the
JSON, and `pages` puts whole files together.
"""

from smtassert.report.data import as_json
from smtassert.report.document import Document
from smtassert.report.formats.html import as_html, page
from smtassert.report.formats.terminal import as_text
from smtassert.report.formats.tex import latex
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
