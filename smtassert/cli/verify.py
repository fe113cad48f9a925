"""`verify`: recheck exported proofs and attacks."""

from __future__ import annotations

from argparse import Namespace

from smtassert import report, schema
from smtassert.budget import Budget, spending
from smtassert.cli import console
from smtassert.cli.status import Status, worst
from smtassert.errors import InputError, ProofError, UndecidedError, printable


def verify(options: Namespace) -> Status:
    return worst([_verify(path, options) for path in options.files])


def _verify(path: str, options: Namespace) -> Status:
    try:
        with spending(Budget(options.timeout, options.memory)):
            verified = schema.verify(path)
    except InputError as error:
        console.error(error)
        return Status.BAD_INPUT
    except (ProofError, UndecidedError) as error:
        is_refused = isinstance(error, ProofError)
        if options.json:
            verdict = "fails" if is_refused else "unknown"
            console.show_json({"file": path, "verdict": verdict, "reason": str(error)})
        else:
            console.say(f"{printable(path)}: {'not valid' if is_refused else 'unknown'}: {error}")
        return Status.FAILURE if is_refused else Status.UNKNOWN
    if options.json:
        console.show_json({"file": path, "verdict": "holds"})
        return Status.SUCCESS
    if len(options.files) > 1:
        console.say(f"{printable(path)}:")
    if isinstance(verified, schema.VerifiedProof):
        console.show(report.narrate_verified_proof(verified.proof, verified.printer))
    elif isinstance(verified, schema.VerifiedCertificate):
        console.show(report.narrate_verified_certificate(*verified))
    else:
        console.show(report.narrate_verified_attack(verified.goal, verified.attack))
    return Status.SUCCESS
