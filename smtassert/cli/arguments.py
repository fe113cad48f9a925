"""The subcommands, their options and their help."""

from __future__ import annotations

import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from textwrap import dedent
from typing import TYPE_CHECKING, NoReturn, TypeAlias

from smtassert.budget import DEFAULT_MEGABYTES, DEFAULT_SECONDS
from smtassert.cli.status import Status
from smtassert.errors import did_you_mean, printable
from smtassert.version import __version__

if TYPE_CHECKING:
    from argparse import _SubParsersAction

Commands: TypeAlias = "_SubParsersAction[_Parser]"

_FILE = "a protocol schema in JSON; - is standard input"
_OVERVIEW = """\
a first look:
  smtassert example leak                     write the shipped schema leak.json
  smtassert check leak.json                  check its goals, with proofs
  smtassert query leak.json "<v>_k = <0>_y"  ask a question of your own

exit status:
  0    every goal is as expected; the query holds; nothing leaks; the proof is valid
  1    the opposite, for at least one; with --strict, also a caveat or a warning
  2    bad input or usage
  3    no 1, but at least one unknown
  70   internal error
  130  interrupted

'smtassert COMMAND --help' describes a command."""
_MOST_JOBS = 256


class _Parser(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(
            Status.BAD_INPUT, f"{self.prog}: {printable(message)}\nSee '{self.prog} --help'.\n"
        )


def parse(arguments: Sequence[str]) -> Namespace:
    """The options. The function `command` in `module` of this package carries them out."""
    parser = _Parser(
        prog="smtassert",
        description="A reasoner for security protocols whose messages carry certificates.",
        epilog=_OVERVIEW,
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"smtassert {__version__}")
    commands = parser.add_subparsers(title="commands", dest="command", metavar="COMMAND")
    for add in (_check, _trust, _query, _leaks, _run, _verify, _shipped):
        add(commands)
    if not arguments:
        parser.print_help(sys.stderr)
        parser.exit(Status.BAD_INPUT)
    name = arguments[0]
    if name.startswith("-"):
        parser.parse_known_args([name])
        parser.error(f"a command must come before '{name}'")
    if name not in commands.choices:
        nearest = did_you_mean(name, commands.choices)
        hint = f"; did you mean 'check {name}'?" if name.lower().endswith(".json") else nearest
        parser.error(f"there is no command '{name}'{hint}")
    return _parse_command(commands.choices[name], name, arguments[1:])


def _parse_command(parser: _Parser, name: str, arguments: Sequence[str]) -> Namespace:
    # Options may stand between files, but that way of parsing does not honour `--`.
    read = parser.parse_known_args if "--" in arguments else parser.parse_known_intermixed_args
    options, extra = read(list(arguments), Namespace(command=name))
    flags = [word.partition("=")[0] for word in extra if word.startswith("-") and word != "-"]
    if flags:
        known = parser._option_string_actions
        parser.error(f"there is no option '{flags[0]}'{did_you_mean(flags[0], known)}")
    if extra:
        hint = "; put the whole expression in quotes" if name == "query" else ""
        parser.error(f"too many arguments: {' '.join(extra)}{hint}")
    # Paths stay as they came, which is how the system finds them again.
    for field in vars(options).keys() & {"expression", "agent"}:
        setattr(options, field, _as_text(getattr(options, field)))
    if getattr(options, "goal", None):
        options.goal = [*map(_as_text, options.goal)]
    return options


def _check(commands: Commands) -> None:
    parser = _command(
        commands,
        "check",
        "check",
        "check the goals of schemas, and show proofs and attacks",
        """
        smtassert check leak.json
        smtassert check foo.json helios.json --quiet --jobs 4
        smtassert check leak.json --goal "the value is 0" --report leak.html
        """,
    )
    add = parser.add_argument
    add("files", metavar="FILE", nargs="+", type=_path, help=_FILE)
    add("--goal", metavar="NAME", action="append", help="check only this goal; may be repeated")
    add("-q", "--quiet", action="store_true", help="print only the table of verdicts")
    _add_json(parser)
    _add_strict(parser)
    _add_check_options(parser, "each proof, attack and certificate", " for each goal")


def _trust(commands: Commands) -> None:
    parser = _command(
        commands,
        "trust",
        "trust",
        "find the smallest coalitions of corrupt agents that break each goal",
        """
        smtassert trust belenios.json --among R,S
        smtassert trust belenios.json --jobs 4 --report trust.html
        """,
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=_path, help=_FILE)
    add("--goal", metavar="NAME", action="append", help="only this goal; may be repeated")
    among = "the candidates (default: honest agents with a session, but for the goal's agents)"
    add("--among", metavar="A,B", type=_agents, action="extend", help=among)
    _add_json(parser)
    _add_check_options(parser, "each attack", " for each goal and coalition")


def _query(commands: Commands) -> None:
    parser = _command(
        commands,
        "query",
        "questions",
        "ask whether an agent derives an assertion or a term",
        """
        smtassert query leak.json "<v>_k = <0>_y"    y is undeclared, so it means 'exists y'
        smtassert query leak.json k                  can the intruder derive the key?
        smtassert query leak.json "<v>_k = <0>_y" --proof proof.json
        """,
    )
    add = parser.add_argument
    add("file", metavar="FILE", type=_path, help=_FILE)
    add("expression", metavar="EXPRESSION", help="an assertion or a term, in quotes")
    _add_observer(parser)
    add("--communicable", action="store_true", help="do without the file's local rules")
    _add_json(parser)
    add("--proof", metavar="OUT.json", type=_path, help="write the proof, for verify")
    add("--latex", metavar="OUT.tex", type=_path, help="write the proof as a LaTeX document")
    add("--smtlib", metavar="OUT.smt2", type=_path, help="write the query as SMT-LIB 2")
    _add_limits(parser)


def _leaks(commands: Commands) -> None:
    parser = _command(
        commands,
        "leaks",
        "questions",
        "find what certificates give away about sealed terms",
        """
        smtassert leaks leak.json
        smtassert leaks foo.json --runs
        """,
    )
    parser.add_argument("file", metavar="FILE", type=_path, help=_FILE)
    _add_observer(parser)
    _add_json(parser)
    _add_limits(parser)


def _run(commands: Commands) -> None:
    parser = _command(
        commands, "run", "questions", "print one honest run", "smtassert run foo.json"
    )
    parser.add_argument("file", metavar="FILE", type=_path, help=_FILE)
    _add_variants(parser)
    _add_strict(parser)
    _add_json(parser)
    _add_limits(parser)


def _verify(commands: Commands) -> None:
    parser = _command(
        commands,
        "verify",
        "verify",
        "recheck an exported proof or certificate, or replay an exported attack",
        """
        smtassert query leak.json "<v>_k = <0>_y" --proof proof.json
        smtassert verify proof.json
        """,
    )
    explanation = "what 'query --proof' or 'check --export' wrote; - is standard input"
    parser.add_argument("files", metavar="PROOF.json", nargs="+", type=_path, help=explanation)
    _add_json(parser)
    _add_limits(parser, " for each file")


def _shipped(commands: Commands) -> None:
    _command(commands, "examples", "examples", "list the shipped schemas", "smtassert examples")
    parser = _command(
        commands,
        "example",
        "examples",
        "write a shipped schema out, as a starting point",
        """
        smtassert example foo                  writes foo.json
        smtassert example foo election.json
        smtassert example foo - | smtassert check -
        """,
    )
    add = parser.add_argument
    add("name", metavar="NAME", help="a name that 'smtassert examples' lists")
    add("out", metavar="OUT", nargs="?", type=_path, help="default NAME.json; - is standard output")
    add("--force", action="store_true", help="replace OUT if it exists")
    parser = _command(
        commands,
        "primitives",
        "examples",
        "list the primitives that a file can use, with their rules",
        """
        smtassert primitives
        smtassert primitives commitment        prints its fields, to copy and change
        """,
    )
    parser.add_argument("name", metavar="NAME", nargs="?", help="print this one as JSON")
    summary = "print the JSON Schema of the file format, for editors"
    _command(commands, "schema", "examples", summary, "smtassert schema > protocol.schema.json")


def _command(commands: Commands, name: str, module: str, summary: str, examples: str) -> _Parser:
    lines = dedent(examples).strip().splitlines()
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog="\n  ".join(["examples:", *lines]),
        formatter_class=RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.set_defaults(module=module)
    return parser


# The options that several subcommands take, and how their values are read


def _add_check_options(parser: ArgumentParser, evidence: str, scope: str) -> None:
    add = parser.add_argument
    add("--report", metavar="OUT.html", type=_path, help="also write one self-contained page")
    add("--export", metavar="DIR", type=_path, help=f"write {evidence}, for verify")
    _add_variants(parser)
    _add_limits(parser, scope)
    add("-j", "--jobs", metavar="N", type=_jobs, default=1, help="use up to N processes")
    add("--cluster", metavar="ADDRESS", type=_path, help="use this Dask scheduler's workers")
    solver = "z3 also sends the many small questions of a search over runs to Z3, which is slower"
    add("--solver", choices=("native", "z3"), default="native", help=solver)
    without = "switch these shortcuts of the search off, or all"
    add("--without", metavar="SHORTCUT,...", type=_shortcuts, action="extend", help=without)


def _add_variants(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--untyped", action="store_true", help="let patterns take any term for a nonce or a key")
    add("--corrupt", metavar="A,B", type=_agents, action="extend", help="make these corrupt too")
    add("--sessions", metavar="N", type=_count, help='read each "count": "any" as N')


def _add_strict(parser: ArgumentParser) -> None:
    parser.add_argument("--strict", action="store_true", help="exit 1 for a caveat or a warning")


def _add_observer(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("--agent", metavar="A", default="I", help="whose knowledge (default: the intruder, I)")
    add("--runs", action="store_true", help="ask about every run, not the initial knowledge")
    _add_variants(parser)
    _add_strict(parser)


def _add_json(parser: ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one line of JSON for each file")


def _add_limits(parser: ArgumentParser, scope: str = "") -> None:
    parser.add_argument(
        "--timeout",
        metavar="SECONDS",
        type=_seconds,
        default=DEFAULT_SECONDS,
        help=f"time limit{scope} (default: {DEFAULT_SECONDS:g}; 0 for none)",
    )
    parser.add_argument(
        "--memory",
        metavar="MB",
        type=_megabytes,
        help=f"memory limit (default: {DEFAULT_MEGABYTES}, or less on a small machine; 0 for none)",
    )


def _seconds(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise ArgumentTypeError(f"'{text}' is not a number of seconds, 0 or more")
    return seconds


def _megabytes(text: str) -> int:
    if not text.isdecimal():
        raise ArgumentTypeError(f"'{text}' is not a whole number of megabytes")
    return int(text)


def _jobs(text: str) -> int:
    if not text.isdecimal() or not 1 <= int(text) <= _MOST_JOBS:
        raise ArgumentTypeError(f"'{text}' is not a whole number from 1 to {_MOST_JOBS}")
    return int(text)


def _count(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise ArgumentTypeError(f"'{text}' is not a whole number of sessions")
    return int(text)


def _agents(text: str) -> list[str]:
    names = _as_text(text).replace(",", " ").split()
    if not names:
        raise ArgumentTypeError("it names no agent")
    return names


def _shortcuts(text: str) -> list[str]:
    return _as_text(text).replace(",", " ").split() or [text]


def _path(text: str) -> str:
    if not text:
        raise ArgumentTypeError("it is empty")
    return text


def _as_text(argument: str) -> str:
    """Read as UTF-8 the bytes that the locale could not decode."""
    try:
        return argument.encode("utf-8", "surrogateescape").decode("utf-8")
    except UnicodeError:
        return argument
