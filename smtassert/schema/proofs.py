"""A proof as JSON, and back.

The file declares its own names and has no definitions, so the sequent that is printed after a
check is the sequent that was checked, in full.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Literal, TypeVar

from smtassert.check.kernel.proof import Knowledge, Proof, ProofStep, Sequent
from smtassert.errors import printable
from smtassert.schema.context import Context, tidy
from smtassert.schema.declarations import Declarations
from smtassert.schema.fields import LocalRule, Model, about
from smtassert.schema.models import Names
from smtassert.syntax.assertions import Pred
from smtassert.syntax.names import is_name, unused_name
from smtassert.syntax.nodes import Node, walk
from smtassert.syntax.parser import NotationError
from smtassert.syntax.printer import Printer, show
from smtassert.syntax.reader import Scope
from smtassert.syntax.substitution import substitute
from smtassert.syntax.terms import BUILT_IN_SYMBOLS, App, Atom, LogicVar, Name, Symbol, is_numeral

T = TypeVar("T")

_WORD = re.compile(r"[^\W\d_][^\s,(){}\[\]<>=:.#∧∨∃∀⇒&|/\\-]*")
# A conclusion of more symbols than this is written once, however many steps have it.
_LONG = 200
# Stands in for a part whose fault has been noted.
_FAULTY = Pred("?")
_marked = Printer(mark_atoms=True)


class WrittenSequent(Model):
    terms: list[str] = about("The terms that the agent knows.")
    assertions: list[str] = about("The assertions that the agent knows, not yet sealed.")
    theory: list[str] = about("The rules of the background theory.")
    seal: bool = about("Whether sealing is on.")
    goal: str = about("The term or assertion that is proved.")
    forbidden: list[LocalRule] = about("The rules that the proof may not use.")
    compares_atoms: bool = about("Whether derivable terms equal themselves, as in confirm.")
    granted: list[str] = about("Predicates of which every instance is known.", [])


class WrittenProofStep(Model):
    rule: str = about("The kernel's name for the rule.")
    conclusion: str | None = about("What the step gives. '#t' is the atom that seals 't'.", None)
    repeats: int | None = about("Or else an earlier step that has the same conclusion.", None)
    premises: list[int] = about("Earlier steps, counting from 1.", [])
    terms: list[str] = about("Witnesses, an instance of a rule, or the template's place.", [])
    template: str | None = about("The assertion that a substitution is made in.", None)


class WrittenProof(Names):
    export: Literal["proof"] = about("What this file holds.")
    variables: list[str] = about("The variables that are free in some step.", [])
    sequent: WrittenSequent = about("What is proved, and from what.")
    steps: list[WrittenProofStep] = about("The proof. Its last step gives the goal.")


def write_proof(proof: Proof) -> dict[str, Any]:
    sequent, knowledge = proof.sequent, proof.sequent.knowledge
    in_steps = [
        node
        for step in proof.steps
        for node in (step.conclusion, step.template, *step.terms)
        if node is not None
    ]
    in_theory = [side for rule in knowledge.theory for side in (rule.premise, rule.conclusion)]
    deductions = knowledge.algebra.deductions
    in_rules = [term for rule in deductions for term in (*rule.premises, rule.conclusion)]
    names = _declarations(
        [*knowledge.terms, *knowledge.assertions, *in_theory, *in_rules, sequent.goal, *in_steps]
    )
    granted = sorted(knowledge.granted.intersection(names.get("predicates", ())))
    variables = _spellings(in_steps, {name for declared in names.values() for name in declared})
    return {
        **names,
        **({"deductions": list(map(str, deductions))} if deductions else {}),
        "variables": [variable.head for variable in variables.values()],
        "sequent": {
            "terms": [show(term) for term in knowledge.terms],
            "assertions": [show(assertion) for assertion in knowledge.assertions],
            "theory": [show(rule) for rule in knowledge.theory],
            "seal": knowledge.seal,
            "goal": show(sequent.goal),
            "forbidden": sorted(sequent.forbidden),
            "compares_atoms": sequent.compares_atoms,
            **({"granted": granted} if granted else {}),
        },
        "steps": list(_write_steps(proof.steps, variables)),
    }


def _with_contents(roots: Sequence[Node]) -> Iterator[Node]:
    nodes = list(walk(*roots))
    yield from nodes
    if contents := [node.head for node in nodes if isinstance(node, Atom)]:
        yield from _with_contents(contents)


def _declarations(roots: Sequence[Node]) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for node in dict.fromkeys(_with_contents(roots)):
        if isinstance(node, Name) and not is_numeral(node):
            names.setdefault(f"{node.sort}s", []).append(node.text)
        elif isinstance(node, App) and node.op not in BUILT_IN_SYMBOLS:
            names.setdefault("functions", {})[node.op] = _function(node.head)
        elif isinstance(node, Pred):
            names.setdefault("predicates", {})[node.head] = len(node.children)
    return dict(sorted(names.items()))


def _function(symbol: Symbol) -> int | dict[str, int]:
    flags = {flag: True for flag in ("private", "commutative") if getattr(symbol, flag)}
    return {"arity": symbol.arity, **flags} if flags else symbol.arity


def _spellings(nodes: Sequence[Node], declared: set[str]) -> dict[Node, LogicVar]:
    """For each free variable, one that is spelt like nothing else in the file."""
    taken, spellings = {*declared, "id", "I"}, dict[Node, LogicVar]()
    for variable in dict.fromkeys(variable for node in nodes for variable in node.free):
        wanted = variable.head if is_name(variable.head) else f"x{len(spellings) + 1}"
        spelling = unused_name(wanted, taken)
        taken.add(spelling)
        spellings[variable] = LogicVar(spelling)
    return spellings


def _write_steps(
    steps: Sequence[ProofStep], variables: Mapping[Node, LogicVar]
) -> Iterator[dict[str, Any]]:
    def spelt(node: Node) -> str:
        return _marked(substitute(node, {v: variables[v] for v in node.free}))

    first: dict[Node, int] = {}
    for number, step in enumerate(steps, 1):
        written: dict[str, Any] = {"rule": step.rule}
        if step.conclusion.size > _LONG and first.setdefault(step.conclusion, number) < number:
            written["repeats"] = first[step.conclusion]
        else:
            written["conclusion"] = spelt(step.conclusion)
        if step.premises:
            written["premises"] = [premise + 1 for premise in step.premises]
        if step.terms:
            written["terms"] = [spelt(term) for term in step.terms]
        if step.template is not None:
            written["template"] = spelt(step.template)
        yield written


def read_proof(context: Context, written: WrittenProof) -> Proof:
    """The proof, not yet checked. The context's reader takes atoms, and has nothing declared."""
    declarations = Declarations(context)
    declarations.declare(written)
    names = [declarations.claim(("variables", i), v) for i, v in enumerate(written.variables)]
    context.raise_faults()
    sequent = _read_sequent(context, declarations, written.deductions, written.sequent)
    variables = {name: LogicVar(name) for name in names if name}
    steps: list[ProofStep] = []
    for step in written.steps:
        steps.append(_read_step(context, step, variables, steps))
    context.raise_faults()
    return Proof(sequent, tuple(steps))


def _read_sequent(
    context: Context, declarations: Declarations, deductions: Sequence[str], written: WrittenSequent
) -> Sequent:
    def plain(read: Callable[[str], T]) -> Callable[[str], T]:
        def read_plain(text: str) -> T:
            if "#" in text:
                raise NotationError(("a sequent is written unsealed", text.index("#")))
            return read(text)

        return read_plain

    reader = context.reader
    terms = context.each(("sequent", "terms"), written.terms, plain(reader.term))
    for index, text in enumerate(deductions):
        context.read(("deductions", index), text, plain(str))
    declarations.deduce(deductions, terms)
    knowledge = Knowledge(
        terms,
        context.each(("sequent", "assertions"), written.assertions, plain(reader.assertion)),
        context.each(("sequent", "theory"), written.theory, plain(reader.rule)),
        written.seal,
        declarations.algebra,
        frozenset(map(tidy, written.granted)),
    )
    goal = context.read(("sequent", "goal"), written.goal, plain(reader.expression))
    return Sequent(knowledge, goal or _FAULTY, frozenset(written.forbidden), written.compares_atoms)


def _read_step(
    context: Context,
    written: WrittenProofStep,
    variables: Mapping[str, LogicVar],
    earlier: Sequence[ProofStep],
) -> ProofStep:
    def scoped(read: Callable[[str, Scope], T]) -> Callable[[str], T]:
        # Only the variables in the text, since each quantifier goes through the whole scope.
        return lambda text: read(
            text, {w: variables[w] for w in _WORD.findall(text) if w in variables}
        )

    path, reader = ("steps", len(earlier)), context.reader
    conclusion = template = None
    if written.conclusion is not None and written.repeats is None:
        conclusion = context.read(
            (*path, "conclusion"), written.conclusion, scoped(reader.expression)
        )
    elif written.conclusion is None and 1 <= (written.repeats or 0) <= len(earlier):
        conclusion = earlier[(written.repeats or 0) - 1].conclusion
    else:
        context.fault(
            path, "a step needs either a 'conclusion', or an earlier step that it 'repeats'"
        )
    if written.template is not None:
        template = context.read((*path, "template"), written.template, scoped(reader.assertion))
    terms = context.each((*path, "terms"), written.terms, scoped(reader.term))
    premises = tuple(premise - 1 for premise in written.premises)
    return ProofStep(printable(written.rule), conclusion or _FAULTY, premises, terms, template)
