"""Writing proofs, attacks and certificates out, and checking them again from the file alone."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar, get_args

from smtassert.check.kernel.checker import check
from smtassert.check.kernel.proof import Proof
from smtassert.errors import InputError, InternalError, ProofError, printable
from smtassert.limits import MAX_EXPORT_BYTES, MAX_FILE_BYTES, MAX_JSON_VALUES, MAX_SCHEMA_SYMBOLS
from smtassert.model.goals import Goal, PrivacyGoal
from smtassert.model.protocols import Protocol
from smtassert.schema import documents, files, shapes
from smtassert.schema.context import Context, is_about_limit
from smtassert.schema.documents import Fault, JsonDocument
from smtassert.schema.fields import Model
from smtassert.syntax.printer import Printer, show
from smtassert.syntax.reader import Reader, Signature

if TYPE_CHECKING:
    from smtassert.analysis.outcomes import Certificate, Outcome
    from smtassert.search.comparisons import Comparison
    from smtassert.search.evidence import Attack

# The models of exports are imported where they are used: a plain check does not pay for them.

M = TypeVar("M", bound=Model)

EXPORT_FORMAT = 1
# An export may be this many times larger than a schema, by every measure.
_SCALE = MAX_EXPORT_BYTES // MAX_FILE_BYTES


class VerifiedProof(NamedTuple):
    """A proof that the kernel has checked. `printer` folds nothing, and so hides nothing."""

    proof: Proof
    printer: Printer


class VerifiedAttack(NamedTuple):
    """A run that the step relation has replayed, and that breaks the goal."""

    goal: Goal
    attack: Attack | Comparison


class VerifiedCertificate(NamedTuple):
    """A certificate that was checked against this protocol and goal."""

    protocol: Protocol
    goal: Goal
    certificate: Certificate


Verified = VerifiedProof | VerifiedAttack | VerifiedCertificate


def export_proof(proof: Proof, protocol: Protocol) -> str:
    """JSON text that `verify` accepts. Of the protocol it has the title only, as a note."""
    from smtassert.schema.proofs import write_proof

    return _export("proof", {"name": protocol.name, **write_proof(proof)})


def export_attack(attack: Attack, goal: Goal) -> str:
    """JSON text that `verify` accepts, with the whole schema in it."""
    from smtassert.schema.attacks import write_attack

    return _export("attack", write_attack(attack.run, goal))


def export_comparison(comparison: Comparison, goal: Goal) -> str:
    """The same for an attack on privacy: a run that has no twin, with its recipes and tests."""
    from smtassert.schema.attacks import write_privacy_attack

    return _export("attack", write_privacy_attack(comparison, goal))


def export_certificate(outcome: Outcome) -> str:
    """JSON text that `verify` accepts, with the whole schema in it."""
    from smtassert.schema.certificates import write_certificate

    if outcome.certificate is None:
        raise InputError(f"the goal '{printable(outcome.goal.name)}' has no certificate")
    content = write_certificate(outcome.protocol, outcome.goal, outcome.certificate)
    return _export("certificate", content)


def verify(path: str | os.PathLike[str]) -> Verified:
    """Check an export. Raises `InputError` if it is malformed, and `ProofError` if it is wrong.

    An `Absorption`'s core, and what an attack assumes, are left to `api.verification`.
    """
    data, file = files.read_bytes(path, MAX_EXPORT_BYTES)
    return verify_text(next(files.decodings(data, file)).text, file)


def verify_text(text: str, file: str = "") -> Verified:
    document, duplicates = documents.from_text(text, file, _SCALE * MAX_JSON_VALUES)
    if duplicates:
        raise document.error(*duplicates)
    shapes.check_format(document, EXPORT_FORMAT)
    kind = document.data.get("export") if isinstance(document.data, dict) else None
    if kind not in ("proof", "attack", "certificate"):
        wanted = "an 'export' field that is 'proof', 'attack' or 'certificate'"
        raise document.error(
            Fault((), f"this is not an exported proof or attack: it lacks {wanted}")
        )
    if "format" not in document.data:
        raise document.error(Fault((), "missing field 'format'"))
    if kind == "certificate":
        return _verify_certificate(document)
    return _verify_proof(document) if kind == "proof" else _verify_attack(document)


def _verify_proof(document: JsonDocument) -> VerifiedProof:
    from smtassert.schema.proofs import WrittenProof, read_proof

    context = Context(document, _SCALE * MAX_SCHEMA_SYMBOLS, Reader(Signature(), atoms=True))
    proof = read_proof(context, _validated(WrittenProof, document))
    check(proof)
    return VerifiedProof(proof, show)


def _verify_attack(document: JsonDocument) -> VerifiedAttack:
    from smtassert.schema.attacks import WrittenAttack, check_attack

    goal = document.data.get("goal")
    if isinstance(goal, dict) and goal.get("kind") in [own.kind for own in get_args(PrivacyGoal)]:
        from smtassert.schema.attacks import WrittenPrivacyAttack, check_privacy_attack

        written = _validated(WrittenPrivacyAttack, document)
        return VerifiedAttack(*check_privacy_attack(document, written))
    return VerifiedAttack(*check_attack(document, _validated(WrittenAttack, document)))


def _verify_certificate(document: JsonDocument) -> VerifiedCertificate:
    from smtassert.schema.certificates import (
        WrittenAbsorption,
        WrittenClosedSet,
        check_absorption,
        check_closed_set,
    )
    from smtassert.schema.subjects import read_subject

    if document.data.get("method") == "bystanders":
        reduction = _validated(WrittenAbsorption, document)
        protocol, goal = read_subject(document, reduction)
        return VerifiedCertificate(protocol, goal, check_absorption(reduction, protocol, goal))
    written = _validated(WrittenClosedSet, document)
    protocol, goal = read_subject(document, written)
    return VerifiedCertificate(protocol, goal, check_closed_set(written, protocol, goal))


def _validated(model: type[M], document: JsonDocument) -> M:
    written = shapes.validate(model, document.data)
    if isinstance(written, list):
        raise document.error(*[misfit.fault for misfit in written])
    return written


def _export(kind: str, content: dict[str, Any]) -> str:
    text = _laid_out({"export": kind, "format": EXPORT_FORMAT, **content}) + "\n"
    # Read back at once, so that no file is handed over which `verify` would refuse.
    try:
        if len(text.encode()) > MAX_EXPORT_BYTES:
            raise files.too_large(MAX_EXPORT_BYTES, "")
        verify_text(text)
    except (InputError, ProofError) as error:
        if isinstance(error, InputError) and is_about_limit(error.problems[0].message):
            raise InputError(f"cannot export the {kind}: {error.problems[0].message}") from None
        raise InternalError(f"the exported {kind} does not verify: {error}") from error
    return text


def _laid_out(value: Any, indent: str = "") -> str:
    """JSON with each step or clause, and anything else that is short, on one line."""
    flat = json.dumps(value, ensure_ascii=False)
    is_step = isinstance(value, dict) and {"rule", "then"} & set(value) and len(indent) == 4
    if not isinstance(value, dict | list) or is_step or len(indent) + len(flat) <= 88:
        return flat
    inner = indent + "  "
    if isinstance(value, list):
        items = [_laid_out(item, inner) for item in value]
    else:
        items = [f"{_laid_out(key)}: {_laid_out(item, inner)}" for key, item in value.items()]
    lines = ",\n".join([inner + item for item in items])
    return f"{flat[0]}\n{lines}\n{indent}{flat[-1]}"
