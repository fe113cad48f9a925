"""Expressions, what an agent knows, and proofs."""

from __future__ import annotations

from collections.abc import Iterable

from smtassert import report, schema
from smtassert.api.display import Displayed, Exports
from smtassert.check.kernel import proof as kernel
from smtassert.model import protocols as model
from smtassert.prover import smtlib
from smtassert.prover.answers import Answer
from smtassert.report.document import Document, Paragraph
from smtassert.report.spans import words
from smtassert.syntax.nodes import Node


class Expression(str):
    """A term or an assertion: a string in the notation, which a notebook shows as a formula."""

    __slots__ = ()

    def _repr_html_(self) -> str:
        return report.as_html(Document((Paragraph(words(str(self), "code")),)))


def expressions(protocol: model.Protocol, nodes: Iterable[Node]) -> tuple[Expression, ...]:
    return tuple(Expression(protocol.show(node)) for node in nodes)


class Knowledge(Displayed):
    """What one agent holds at one point. More may follow from it: ask with `query`."""

    _title = "Knowledge"

    def __init__(self, protocol: model.Protocol, knowledge: kernel.Knowledge) -> None:
        self._protocol, self._knowledge = protocol, knowledge

    @property
    def terms(self) -> tuple[Expression, ...]:
        """The terms as they were given or received."""
        return expressions(self._protocol, self._knowledge.terms)

    @property
    def certificates(self) -> tuple[Expression, ...]:
        """The assertions as they were given, received, inserted or observed."""
        return expressions(self._protocol, self._knowledge.assertions)

    def _document(self) -> Document:
        return report.narrate(self._knowledge, show=self._protocol.show)


class Proof(Displayed):
    """A proof that the kernel has checked. It exports as `json`, for `verify`, and as `tex`."""

    _title = "Proof"

    def __init__(self, protocol: model.Protocol, answer: Answer, proof: kernel.Proof) -> None:
        self._protocol, self._answer, self._proof = protocol, answer, proof

    @property
    def conclusion(self) -> Expression:
        """The term or assertion that is derived."""
        return Expression(self._protocol.show(self._proof.sequent.goal))

    @property
    def certificates(self) -> tuple[Expression, ...]:
        """The certificates that the proof uses."""
        return expressions(self._protocol, self._answer.certificates)

    @property
    def witnesses(self) -> dict[str, Expression]:
        """The witness of each outer quantifier of the conclusion, where it is one term."""
        show = self._protocol.show
        return {name: Expression(show(term)) for name, term in self._answer.witnesses}

    def _document(self) -> Document:
        return report.narrate(self._proof, show=self._protocol.show)

    def _exports(self) -> Exports:
        return super()._exports() | answer_exports(self._protocol, self._answer)


def proof_of(protocol: model.Protocol, answer: Answer | None) -> Proof | None:
    return Proof(protocol, answer, answer.proof) if answer and answer.proof else None


def answer_exports(protocol: model.Protocol, answer: Answer | None) -> Exports:
    if answer is None:
        return {}
    exports: Exports = {}
    if proof := answer.proof:
        exports["json"] = lambda: schema.export_proof(proof, protocol)
        exports["tex"] = lambda: report.latex(proof, protocol.show)
    return exports | {"smt2": lambda: smtlib(answer.sequent)}
