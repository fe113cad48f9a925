"""One result as text, JSON, HTML, SVG or LaTeX.

`narrate` decides what to say, as a `Document`. `as_text` and `as_html` only lay it out.
"""

from smtassert.report.data import as_json
from smtassert.report.document import Document
from smtassert.report.narration import narrate, narrate_verified_attack, narrate_verified_proof
from smtassert.report.terminal import as_text

__all__ = [
    "Document",
    "as_json",
    "as_text",
    "narrate",
    "narrate_verified_attack",
    "narrate_verified_proof",
]
