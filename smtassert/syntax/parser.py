"""Text to an untyped tree.

Terms and assertions share their brackets, so one grammar covers both, and `reader` decides which
each part is.
"""

from __future__ import annotations

import os
import re
import sys
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import lark
from lark import Lark, Token, Transformer, UnexpectedCharacters, UnexpectedToken

from smtassert.limits import MAX_EXPRESSION_SYMBOLS, MAX_NESTING
from smtassert.syntax.hints import advice_at
from smtassert.syntax.names import KEYWORDS, is_name
from smtassert.version import __version__

_GRAMMAR = r"""
?start: expression
      | FORALL names _COLON expression _IMPLIES expression  -> rule
      | expression _IMPLIES expression                      -> ground_rule
deduction: (FORALL names _COLON)? items _IMPLIES expression
?expression: conjunction (_OR conjunction)*                 -> disjunction
?conjunction: unary (_AND unary)*
?unary: primary
      | primary "=" primary                                 -> equality
      | primary _SAYS unary                                 -> says
      | primary _SENT unary                                 -> sent
      | (EXISTS names)+ _COLON expression                   -> exists
?primary: NAME                                              -> name
      | NUMERAL                                             -> numeral
      | NAME "(" [items] ")"                                -> call
      | ROUND items ")"                                     -> group
      | SQUARE items "]"                                    -> group
      | CURLY items "}"                                     -> group
      | CURLY items "}" "_" primary                         -> encryption
      | ANGLE items ">" "_" primary                         -> encryption
      | HASH primary                                        -> atom
items: expression ("," expression)*
names: NAME ("," NAME)*

NAME: /[^\W\d_](?:[\w']|[^\x00-\x7f\s∧∨∃∀⇒])*+/
NUMERAL: /[0-9]+/
ROUND: "("
SQUARE: "["
CURLY: "{"
ANGLE: "<"
HASH: "#"
EXISTS: "∃"
FORALL: "∀"
_AND: /∧|&&?|\/\\/
// JSON reads an unescaped \/ as a lone slash.
_OR: /∨|\|\|?|\\\/|\/(?!\\)/
_IMPLIES: /⇒|=>|->/
_COLON: /[:.]/
%declare _SAYS _SENT
%ignore /\s+/
"""

_KEYWORD_TOKENS = {word: f"_{word.upper()}" for word in KEYWORDS}
_KEYWORD_TOKENS |= {"exists": "EXISTS", "forall": "FORALL"}
_CLOSERS = {"RPAR": "')'", "RSQB": "']'", "RBRACE": "'}'", "MORETHAN": "'>'"}


class NotationError(Exception):
    """Faults in one expression, each as a message and the offset that it points at."""

    def __init__(self, *faults: tuple[str, int]) -> None:
        super().__init__(*faults)
        self.faults = faults


class Tree(NamedTuple):
    """A parse tree. `names` holds a name, a callee or the bound variables, by `kind`."""

    kind: str
    offset: int
    names: tuple[str, ...]
    parts: tuple[Tree, ...]
    depth: int


def _tree(kind: str, offset: int | None, names: Any = (), parts: Any = ()) -> Tree:
    depth = 1 + max([part.depth for part in parts], default=0)
    if depth > MAX_NESTING:
        raise NotationError((f"nesting is deeper than the limit of {MAX_NESTING}", offset or 0))
    return Tree(kind, offset or 0, tuple(names), tuple(parts), depth)


def _chain(kind: str, parts: list[Tree]) -> Tree:
    if len(parts) == 1:
        return parts[0]
    if parts[-1].kind == kind:  # brackets around the tail of a chain add no nesting
        parts = [*parts[:-1], *parts[-1].parts]
    return _tree(kind, parts[0].offset, parts=parts)


class _Builder(Transformer[Token, Tree]):
    def name(self, found: list[Token]) -> Tree:
        return Tree("name", found[0].start_pos or 0, (found[0].value,), (), 1)

    def numeral(self, found: list[Token]) -> Tree:
        return Tree("numeral", found[0].start_pos or 0, (found[0].lstrip("0") or "0",), (), 1)

    def items(self, found: list[Tree]) -> list[Tree]:
        return found

    def names(self, found: list[Token]) -> list[str]:
        return [token.value for token in found]

    def call(self, found: list[Any]) -> Tree:
        return _tree("call", found[0].start_pos, [found[0].value], found[1] or ())

    def group(self, found: list[Any]) -> Tree:
        items: list[Tree] = found[1]
        return items[0] if len(items) == 1 else _tree("tuple", found[0].start_pos, parts=items)

    def encryption(self, found: list[Any]) -> Tree:
        return _tree("encryption", found[0].start_pos, parts=[self.group(found), found[2]])

    def atom(self, found: list[Any]) -> Tree:
        return _tree("atom", found[0].start_pos, parts=found[1:])

    def equality(self, found: list[Tree]) -> Tree:
        return _tree("equality", found[0].offset, parts=found)

    def says(self, found: list[Tree]) -> Tree:
        return _tree("says", found[0].offset, parts=found)

    def sent(self, found: list[Tree]) -> Tree:
        return _tree("sent", found[0].offset, parts=found)

    def conjunction(self, found: list[Tree]) -> Tree:
        return _chain("and", found)

    def disjunction(self, found: list[Tree]) -> Tree:
        return _chain("or", found)

    def exists(self, found: list[Any]) -> Tree:
        names = [name for group in found[1:-1:2] for name in group]
        return _tree("exists", found[0].start_pos, names, found[-1:])

    def rule(self, found: list[Any]) -> Tree:
        return _tree("rule", found[0].start_pos, found[1], found[2:])

    def deduction(self, found: list[Any]) -> Tree:
        *quantifier, premises, conclusion = found
        return _tree("deduction", 0, quantifier[1] if quantifier else (), [*premises, conclusion])

    def ground_rule(self, found: list[Tree]) -> Tree:
        return _tree("rule", found[0].offset, parts=found)


def _classify(token: Token) -> Token:
    if keyword := _KEYWORD_TOKENS.get(token.lower()):
        token.type = keyword
    elif not token.isascii() and not is_name(token):
        odd = next((i for i in range(1, len(token)) if not is_name("x" + token[1 : i + 1])), 0)
        raise NotationError((f"unexpected character {token[odd]!r}", (token.start_pos or 0) + odd))
    return token


def _cache_folder() -> Path:
    """The user's own. The tables are a pickle, so a place that others may write to will not do."""
    given = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME", "")
    usual = os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache")
    return Path(next(filter(os.path.isabs, (given, usual)), os.devnull), "smtassert")


@cache
def _parser() -> Lark:
    # Making the tables would take a fifth of a small check, so they are kept for the next one.
    version = f"{__version__}-{lark.__version__}-{zlib.crc32(_GRAMMAR.encode()):x}"
    tables = _cache_folder() / f"parser-{version}.tables"
    with suppress(Exception), tables.open("rb") as file:  # damaged tables can raise anything
        return Lark.load(file)
    parser = Lark(
        _GRAMMAR,
        parser="lalr",
        start=["start", "deduction"],
        lexer="basic",
        transformer=_Builder(),
        lexer_callbacks={"NAME": _classify},
    )
    draft = tables.with_suffix(f".{os.getpid()}")
    with suppress(OSError):
        tables.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with draft.open("wb") as new_file:
            parser.save(new_file)
        draft.replace(tables)
    return parser


def parse(text: str, start: str = "start") -> Tree:
    """Parse normalised text, or with `start="deduction"` a deduction. Raises `NotationError`."""
    _refuse_if_huge(text)
    try:
        tree: Any = _parser().parse(text, start)
    except UnexpectedCharacters as error:
        fault = f"unexpected character {error.char!r}", error.pos_in_stream or 0
    except UnexpectedToken as error:
        fault = _describe(error, text)
    except NotationError as error:
        fault = error.faults[0]
    else:
        return Tree(*tree)
    message, offset = fault
    if message.startswith("unexpected") and (advice := advice_at(text, offset)):
        message = message.partition("; expected")[0] + advice
    raise NotationError((message, offset))


def _refuse_if_huge(text: str) -> None:
    # The parser would take long to find this out, and would not notice idle brackets at all.
    if len(text) <= MAX_NESTING:
        return
    if sum(map(text.count, ",([{<#=∧∨&|/")) + len(text.split()) > 4 * MAX_EXPRESSION_SYMBOLS:
        raise NotationError((f"longer than the limit of {MAX_EXPRESSION_SYMBOLS} symbols", 0))
    depth = 0
    for bracket in re.finditer(r"(?P<opening>[(\[{<])|[)\]}]|(?<![=-])>", text):
        depth += 1 if bracket["opening"] else -1
        if depth > MAX_NESTING:
            message = f"nesting is deeper than the limit of {MAX_NESTING}"
            raise NotationError((message, bracket.start()))


def _describe(error: UnexpectedToken, text: str) -> tuple[str, int]:
    accepted = error.accepts or error.expected
    if "UNDERSCORE" in accepted and len(accepted) == 1:
        wanted = "'_' and a key"
    elif "NUMERAL" in accepted:
        wanted = "a term or an assertion" if "EXISTS" in accepted else "a term"
    elif "NAME" in accepted:
        wanted = "a name"
    elif "_COLON" in accepted:
        wanted = "':'"
    else:
        wanted = next((shown for token, shown in _CLOSERS.items() if token in accepted), "")
        wanted = wanted or ("" if "$END" in accepted else "'=>'")
    expectation = f"; expected {wanted}" if wanted else ""
    if wanted == "'=>'" and "=" in text and "=>" not in text:
        expectation += ", as in 'forall m, k: enc(m, k), k => m', since this is no equation"
    if error.token.type == "$END":
        return f"the expression ends too soon{expectation}", len(text.rstrip())
    return f"unexpected '{error.token[:40]}'{expectation}", error.token.start_pos or 0
