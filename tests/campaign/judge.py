"""Everything that is asked of one schema."""

import tempfile
from collections import Counter
from pathlib import Path
from random import Random

import smtassert
from tests.oracle.terms import OutOfScope

from . import brute_force
from .laws import LAWS, is_exact
from .rewriting import open_counts
from .verdicts import Finding, Slow, result_of

CHECKS = ("exact", "oracle", "verify", *LAWS)
# These are tried on every `holds`, the verdict that no replay backs. Other laws take turns.
_ALWAYS = ("counts", "without")
_VARIANTS = 1
# Exporting a `holds` on finitely many sessions starts a second proof, which is costly.
_SHARE_VERIFIED = {"holds": 0.1, "fails": 0.5}


class Judge:
    """`effort` is about how many states the oracle visits. `tally` counts what was done."""

    def __init__(self, checks=CHECKS, seconds=0.2, effort=120, is_thorough=False):
        self.checks, self.seconds, self.effort = checks, seconds, effort
        self.is_thorough, self.tally = is_thorough, Counter()

    def findings(self, schema):
        # Some checks look for words in the schema, and prose would mislead them.
        if "description" in schema:
            schema = {field: value for field, value in schema.items() if field != "description"}
        try:
            result = result_of(schema, self.seconds)
        except Finding as finding:
            return [finding]
        except (Slow, smtassert.InputError) as error:
            self.tally["slow" if isinstance(error, Slow) else "refused"] += 1
            return []
        self.tally[result.verdict] += 1
        own = {"exact": self._exact, "oracle": self._oracle, "verify": self._verify}
        tasks = [(own[name], schema, result) for name in own if name in self.checks]
        tasks += [(self._law, *each, result) for each in self._variants(schema, result.verdict)]
        found = {}
        for task, *arguments in tasks:
            try:
                task(*arguments)
            except Finding as finding:
                found.setdefault(finding.kind, finding)
        return list(found.values())

    def _variants(self, schema, verdict):
        names = [name for name in LAWS if name in self.checks]
        random, chosen, turns = Random(schema.get("name", "")), [], _VARIANTS
        random.shuffle(names)
        for name in names:
            if self.is_thorough or (name in _ALWAYS and verdict == "holds"):
                chosen += [(name, variant) for variant in LAWS[name](schema, verdict)]
            elif turns and (variants := LAWS[name](schema, verdict)):
                chosen.append((name, random.choice(variants)))
                turns -= 1
        return chosen

    def _law(self, name, variant, result):
        try:
            other = result_of(variant.schema, self.seconds, **dict(variant.options))
        except (Slow, smtassert.InputError) as error:
            self.tally[f"law {name}: {'slow' if isinstance(error, Slow) else 'refused'}"] += 1
            return
        self.tally[f"law {name}"] += 1
        if other.verdict == variant.forbidden:
            kind = f"{name}: {result.verdict}, but the variant {other.verdict}"
            raise Finding(kind, other.reason, variant.schema)

    def _exact(self, schema, result):
        if result.verdict == "unknown" and is_exact(schema):
            raise Finding("exact: unknown", result.reason)

    def _oracle(self, schema, result):
        try:
            if result.verdict != "unknown":
                brute_force.compare(schema, result, self.effort)
                self.tally["oracle"] += 1
        except OutOfScope as reason:
            self.tally[f"oracle: out of scope: {reason}"] += 1

    def _verify(self, schema, result):
        share = (
            1 if self.is_thorough or open_counts(schema) else _SHARE_VERIFIED.get(result.verdict, 0)
        )
        if Random(f"verify {schema.get('name')}").random() >= share or "json" not in result.formats:
            return
        with tempfile.TemporaryDirectory() as folder:
            try:
                result.save(Path(folder, "evidence.json"))
                smtassert.verify(Path(folder, "evidence.json"))
            except smtassert.UndecidedError:
                self.tally["verify: undecided"] += 1
                return
            except Exception as error:
                detail = str(error).replace(folder, "")
                raise Finding(f"verify: {type(error).__name__}", detail) from error
            self.tally["verify"] += 1
