"""A reasoner for security protocols whose messages carry certificates.

Start from `assume`, `load`, `from_dict` or `example`, each of which gives a `Protocol`.
The names in `__all__` are the whole public API.
"""

from smtassert.version import __version__

TYPE_CHECKING = False  # as in `typing`, which takes long to import
if TYPE_CHECKING:
    from smtassert.advice.findings import Caveat
    from smtassert.api.evidence import Expression, Knowledge, Proof
    from smtassert.api.protocols import Protocol
    from smtassert.api.results import GoalResult, Results, Trust
    from smtassert.api.runs import Leak, Leaks, QueryResult, Result, Run
    from smtassert.api.sources import assume, example, examples, from_dict, load
    from smtassert.api.steps import Step, Steps
    from smtassert.api.verification import Verified, verify
    from smtassert.errors import (
        InputError,
        InternalError,
        ProofError,
        SmtassertError,
        StepError,
        UndecidedError,
    )

__all__ = [
    "Caveat",
    "Expression",
    "GoalResult",
    "InputError",
    "InternalError",
    "Knowledge",
    "Leak",
    "Leaks",
    "Proof",
    "ProofError",
    "Protocol",
    "QueryResult",
    "Result",
    "Results",
    "Run",
    "SmtassertError",
    "Step",
    "StepError",
    "Steps",
    "Trust",
    "UndecidedError",
    "Verified",
    "__version__",
    "assume",
    "example",
    "examples",
    "from_dict",
    "load",
    "verify",
]

_HOMES = {
    "advice.findings": ("Caveat",),
    "api.evidence": ("Expression", "Knowledge", "Proof"),
    "api.sources": ("assume", "example", "examples", "from_dict", "load"),
    "api.protocols": ("Protocol",),
    "api.results": ("GoalResult", "Results", "Trust"),
    "api.runs": ("Leak", "Leaks", "QueryResult", "Result", "Run"),
    "api.steps": ("Step", "Steps"),
    "api.verification": ("Verified", "verify"),
    "errors": (
        "InputError",
        "InternalError",
        "ProofError",
        "SmtassertError",
        "StepError",
        "UndecidedError",
    ),
}

# Every command imports this package, so the API is loaded only when one of its names is used.
# Type checkers do not see the hook, which would make them accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        from importlib import import_module

        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"smtassert.{module}"), name)
        raise AttributeError(f"module 'smtassert' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return list(__all__)
