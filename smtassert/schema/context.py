"""Reading the strings of one document, while gathering their faults instead of stopping."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Mapping
from typing import TypeVar

from smtassert.errors import did_you_mean
from smtassert.schema.documents import MOST_FAULTS, Fault, JsonDocument, Path, shorten
from smtassert.syntax.assertions import Assertion, Rule
from smtassert.syntax.names import KEYWORDS, is_name, normalise
from smtassert.syntax.nodes import Node
from smtassert.syntax.parser import NotationError
from smtassert.syntax.reader import Reader, Scope
from smtassert.syntax.terms import AGENT, Name, Term

T = TypeVar("T")

# Each suggestion of a near name goes through all the names.
_MOST_COMPARISONS = 100_000
_DEFINITION_NAMED = re.compile(r"(?:(?<=definition of ')|(?<=-> ))\S+?(?=': | ->|$)")


def tidy(name: str) -> str:
    """The one spelling of a name."""
    return normalise(name).strip()


def is_about_limit(message: str) -> bool:
    return "the limit of" in message


class Context:
    """A document being read, with its faults. A method that meets one notes it and gives None."""

    def __init__(self, document: JsonDocument, most_symbols: int, reader: Reader) -> None:
        self.document = document
        self.reader = reader
        self.signature = reader.signature
        self.faults: list[Fault] = []
        self.faulty_definitions: set[str] = set()
        self._most_symbols = most_symbols
        self._symbols = 0
        self._excused: set[Path] = set()
        self._unsound: set[Path] = set()

    def fault(self, path: Path, message: str, text: str | None = None, offset: int = 0) -> None:
        self._unsound.update(_prefixes(path))
        if self._excused.isdisjoint(_prefixes(path)):
            self.faults.append(Fault(path, message, text, offset))
        found = len(self.faults)
        if found >= MOST_FAULTS or found * len(self.signature.names) > _MOST_COMPARISONS:
            self.raise_faults()

    def excuse(self, path: Path) -> None:
        """Report no more faults at or under `path`, where a stand-in has replaced a faulty part."""
        self._excused.add(path)
        self._unsound.update(_prefixes(path))

    def raise_faults(self) -> None:
        if self.faults:
            raise self.document.error(*self.faults)

    def is_sound(self, path: Path) -> bool:
        """Whether no fault is at or under `path`, so that others may be judged by what is there."""
        return path not in self._unsound

    def read(self, path: Path, text: str, read: Callable[[str], T]) -> T | None:
        text = normalise(text)
        try:
            result = read(text)
        except NotationError as error:
            self._unsound.update(_prefixes(path))
            for message, offset in error.faults:
                if not self._is_echo(message):
                    self.fault(path, message, text, offset)
                if is_about_limit(message):  # to go on might mean reaching it many times over
                    self.raise_faults()
            return None
        if isinstance(result, Rule):
            self._count(path, result.premise.size + result.conclusion.size)
        elif isinstance(result, Node):
            self._count(path, result.size)
        return result

    def term(self, path: Path, text: str, scope: Scope | None = None) -> Term | None:
        return self.read(path, text, lambda text: self.reader.term(text, scope))

    def assertion(self, path: Path, text: str, scope: Scope | None = None) -> Assertion | None:
        return self.read(path, text, lambda text: self.reader.assertion(text, scope))

    def each(self, path: Path, texts: list[str], read: Callable[[str], T]) -> tuple[T, ...]:
        results = [self.read((*path, index), text, read) for index, text in enumerate(texts)]
        return tuple(result for result in results if result is not None)

    def new_name(self, path: Path, text: str) -> str | None:
        name = tidy(text)
        if is_name(name):
            return name
        if name.lower() in KEYWORDS:
            self.fault(path, f"'{name}' is a keyword, and cannot be a name")
        else:
            rule = "one starts with a letter, and goes on with letters, digits, _ and '"
            self.fault(path, f"'{shorten(name)}' is not a name: {rule}")
        return None

    def choose(self, path: Path, text: str, options: Mapping[str, T], what: str) -> T | None:
        """The option of that name. `what` completes "'x' is not ..."."""
        name = tidy(text)
        if name not in options:
            self.fault(path, f"'{shorten(name)}' is not {what}{_hint(name, options)}")
        return options.get(name)

    def agent(self, path: Path, text: str) -> Name | None:
        found = self.signature.names.get(tidy(text))
        if found is None or found.sort != AGENT:
            return self.choose(path, text, self.agents(), "a declared agent")
        self.reader.used.add(found.text)
        return found

    def agents(self) -> dict[str, Name]:
        return {text: name for text, name in self.signature.names.items() if name.sort == AGENT}

    def _is_echo(self, message: str) -> bool:
        """Whether a use of a definition only repeats the fault that was found in it."""
        named = _DEFINITION_NAMED.findall(message)
        return not self.faulty_definitions.isdisjoint(named)

    def _count(self, path: Path, symbols: int) -> None:
        self._symbols += symbols
        if self._symbols > self._most_symbols:
            self.fault(path, f"the file expands past the limit of {self._most_symbols} symbols")
            self.raise_faults()


def _prefixes(path: Path) -> list[Path]:
    return [path[:length] for length in range(len(path) + 1)]


def _hint(name: str, options: Collection[str]) -> str:
    is_short = 0 < len(options) <= 8
    return did_you_mean(name, options) or (
        f"; expected one of: {', '.join(options)}" if is_short else ""
    )
