"""What every object of the API shares: text, display in a notebook, and exports."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import PurePath
from typing import TypeVar, overload

from smtassert import report
from smtassert.analysis.outcomes import LeakOutcome, Outcome, QueryOutcome
from smtassert.api import arguments
from smtassert.api.files import write_text
from smtassert.errors import InputError, Problem, printable
from smtassert.report.document import Document, Paragraph, warning
from smtassert.report.spans import prose

# From a format, named by its file suffix, to what writes it.
Exports = dict[str, Callable[[], str]]
T = TypeVar("T")


class Displayed:
    """An object that prints as text, shows as HTML in a notebook, and can be exported."""

    _title = "smtassert"

    @property
    def formats(self) -> tuple[str, ...]:
        """The formats that `export` and `save` can write for this object."""
        return tuple(self._exports())

    def export(self, format: str) -> str:
        """This object in one of its `formats`."""
        exports = self._exports()
        wanted = arguments.checked("format", format, str).lower()
        if wanted not in exports:
            kind, known = type(self).__name__, ", ".join(exports)
            raise InputError(f"this {kind} has no '{printable(format)}' format; it has: {known}")
        return exports[wanted]()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the format that the path's suffix names. A failure leaves an old file whole."""
        file = arguments.path(path)
        suffix = PurePath(file).suffix.removeprefix(".")
        if not suffix:
            known = ", ".join(f".{format}" for format in self.formats)
            raise InputError(Problem(f"the name must end in one of: {known}", file))
        write_text(file, self.export(suffix))

    def __repr__(self) -> str:
        return report.as_text(self._document()).rstrip("\n")

    def _repr_html_(self) -> str:
        return report.as_html(self._document())

    def _document(self) -> Document:
        raise NotImplementedError

    def _exports(self) -> Exports:
        return {
            "txt": lambda: f"{self}\n",
            "html": lambda: report.page(self._title, [self._document()]),
        }


class DisplayedList(Displayed, Sequence[T]):
    """A sequence that is displayed as a whole."""

    _items: tuple[T, ...]

    def __len__(self) -> int:
        return len(self._items)

    @overload
    def __getitem__(self, key: int) -> T: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[T]: ...
    def __getitem__(self, key: int | slice) -> T | Sequence[T]:
        return self._items[key]


def warnings_on(outcome: Outcome | QueryOutcome | LeakOutcome) -> tuple[str, ...]:
    """The warnings about an answer, and then those about its schema."""
    own = report.as_json(outcome)["warnings"]
    return tuple(dict.fromkeys([*own, *map(str, outcome.protocol.warnings)]))


def with_notes(
    notes: Iterable[str], document: Document, warnings: Iterable[Problem | str] = ()
) -> Document:
    """The document under some lines on how the caller's words were read."""
    lines = [Paragraph(prose(note, "quiet")) for note in notes]
    lines += [warning(str(each)) for each in warnings]
    return Document((*lines, *document.blocks))
