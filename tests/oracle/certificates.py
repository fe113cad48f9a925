"""Certificates of two simple forms, modelled as terms that only rules can build and open.

The forms are `X says α` and `α`, where `α` is a predicate of one argument that some agent is given,
or a definition such as `exists x, y: b = ballot(x, y, pk(T)) and valid(x)`. A message with a
certificate is the pair of the two, and no variable ever stands for a certificate.
"""

import re

from .notation import OutOfScope
from .terms import SK, variables

_SAYS, _X, _SIGNER = "!%says", "?*x", "?@A"
_FORM = re.compile(r"(?:(\w+) says )?(\w+)\((.*)\)")
_PROOF = re.compile(r"exists ([\w, ]+): b = (.*) and (\w+)\((\w+)\)")


def is_certified(term):
    return "%" in repr(term)


class Certificates:
    def __init__(self, schema, notation):
        self._notation, self._heads, self.rules = notation, set(), []
        for agent, entry in schema.get("knowledge", {}).items():
            for text in entry.get("assertions", ()):
                if agent in schema.get("corrupt", ()):
                    raise OutOfScope("a corrupt agent's word")
                self._declare(text.partition("(")[0])
        for heading, text in schema.get("definitions", {}).items():
            if heading.endswith("(b)") and (proof := _PROOF.fullmatch(text)):
                scope = {name: f"?*{name}" for name in proof[1].split(", ")}
                shape = notation.term(proof[2], scope)
                premises = (self.term(f"{proof[3]}({proof[4]})", scope), *variables(shape))
                self.rules.append((premises, (self._declare(heading[:-3]), shape)))

    def speaks_of(self, predicate):
        return f"!%{predicate}" in self._heads

    def term(self, text, scope=None):
        form = _FORM.fullmatch(text)
        if not form or not self.speaks_of(form[2]):
            raise OutOfScope(text)
        claim = (f"!%{form[2]}", self._notation.term(form[3], scope))
        return (_SAYS, self._notation.term(form[1], scope), claim) if form[1] else claim

    def _declare(self, name):
        """A certificate shows its signer and its argument. A signature does not come off."""
        if not name.isidentifier():
            raise OutOfScope(name)
        head = f"!%{name}"
        claim, signed = (head, _X), (_SAYS, _SIGNER, (head, _X))
        if head not in self._heads:
            self._heads.add(head)
            self.rules += [((claim,), _X), ((signed,), _X), ((signed,), _SIGNER)]
            self.rules += [((claim, (SK, _SIGNER)), signed)]
        return head
