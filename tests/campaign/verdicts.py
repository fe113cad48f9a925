"""Asking smtassert, through its public API alone."""

import smtassert


class Slow(Exception):
    """The time limit ended a search, which says nothing about the verdict."""


class Finding(Exception):
    """`kind` names the law and the way in which it was broken."""

    def __init__(self, kind, detail="", other=None):
        super().__init__(kind, detail)
        self.kind, self.detail, self.other = kind, " ".join(detail.split()), other


def result_of(schema, seconds, **options):
    """The result of the schema's only goal. A refusal of the schema is an `InputError`."""
    try:
        (result,) = smtassert.from_dict(schema).check(timeout=seconds, progress=False, **options)
    except smtassert.InputError:
        raise
    except Exception as error:
        raise Finding("crash", f"{type(error).__name__}: {error}", schema) from error
    if result.verdict == "unknown" and "time limit" in result.reason:
        raise Slow
    return result
