"""`verify`: recheck exported proofs and attacks."""

from __future__ import annotations

from argparse import Namespace

from smtassert import schema
from smtassert.api.verification import Verified, absorption_in
from smtassert.budget import Budget, spending
from smtassert.cli import console
from smtassert.cli.status import Status, worst
from smtassert.errors import InputError, ProofError, UndecidedError, printable


def verify(options: Namespace) -> Status:
    return worst([_verify(path, options) for path in options.files])


def _verify(path: str, options: Namespace) -> Status:
    result = {"file": path, "verdict": "holds", "assumed": [], "searched": False}
    try:
        with spending(Budget(options.timeout, options.memory)):
            export = schema.verify(path)
            result["searched"] = absorption_in(export) is not None
            verified = Verified(export)
    except InputError as error:
        console.error(error)
        return Status.BAD_INPUT
    except (ProofError, UndecidedError) as error:
        is_refused = isinstance(error, ProofError)
        if options.json:
            verdict = "fails" if is_refused else "unknown"
            console.show_json(result | {"verdict": verdict, "reason": str(error)})
        else:
            console.say(f"{printable(path)}: {'not valid' if is_refused else 'unknown'}: {error}")
        return Status.FAILURE if is_refused else Status.UNKNOWN
    if options.json:
        console.show_json(result | {"assumed": [*verified.assumed]})
        return Status.SUCCESS
    if len(options.files) > 1:
        console.say(f"{printable(path)}:")
    console.show(verified._document())
    return Status.SUCCESS
