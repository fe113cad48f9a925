"""Judges smtassert on the random protocols of the seeds from FIRST up to END."""

import argparse
import gc
import json
import re
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext, suppress
from functools import partial
from pathlib import Path

from .features import FEATURES
from .generator import schema_of
from .judge import CHECKS, Judge
from .shrinker import shrunk


def _options():
    def among(known):
        def names(text):
            if strangers := [name for name in text.split(",") if name not in known]:
                raise argparse.ArgumentTypeError(f"{strangers[0]} is none of {', '.join(known)}")
            return text.split(",")

        return names

    parser = argparse.ArgumentParser("python -m tests.campaign", description=__doc__)
    add = parser.add_argument
    add("first", type=int, nargs="?", default=0)
    add("end", type=int, nargs="?", default=1)
    add("--out", type=Path, help="write the schema of each finding here")
    add("--jobs", type=int, default=1)
    add("--only", type=among(CHECKS), default=CHECKS, help=f"some of {', '.join(CHECKS)}")
    add("--skip", type=among(CHECKS), default=(), help="checks to leave out")
    add("--features", type=among(FEATURES), default=(), help="switch these on in every seed")
    add("--thorough", action="store_true", help="try every variant of every law")
    add("--effort", type=int, default=120, help="about how many states the oracle visits")
    add("--timeout", type=float, default=0.2, help="seconds for each verdict")
    add("--shrink", type=int, default=3, help="how many findings of each kind to shrink")
    add("--schema", type=Path, help="judge each goal of this file, and no seeds")
    add("--write", type=Path, help="only write the schemas here, and judge none")
    return parser.parse_args()


def _judged(options, case):
    """A case is a seed or a schema."""
    checks = [name for name in options.only if name not in options.skip]
    judge = Judge(checks, options.timeout, options.effort, options.thorough)
    schema = schema_of(case, options.features) if isinstance(case, int) else case
    findings = [(f.kind, f.detail, f.other) for f in judge.findings(schema)]
    return schema, findings, judge.tally


def _shrunk(options, schema, kind):
    """The smaller schema, with what is found in it."""
    check = kind.partition(":")[0]
    judge = Judge(
        [check] if check in CHECKS else options.only, options.timeout, options.effort, True
    )

    def found(candidate):
        return [(f.detail, f.other) for f in judge.findings(candidate) if f.kind == kind]

    schema = shrunk(schema, found)
    return schema, found(schema)


def _save(path, schema):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(schema, indent=1), encoding="utf-8")


def _report(options, number, schema, finding, count):
    kind, detail, other = finding
    print(f"{schema.get('name', number)} | {kind} | {detail[:160]}", flush=True)
    if options.out is None:
        return
    if count <= options.shrink:
        smaller, found = _shrunk(options, schema, kind)
        schema, (detail, other) = (smaller, found[0]) if found else (schema, (detail, other))
    stem = f"{re.sub(r'[^a-zA-Z]+', '_', kind)}_{number}"
    _save(options.out / f"{stem}.json", {**schema, "description": f"{kind}. {detail}"})
    if other not in (None, schema):
        _save(options.out / f"{stem}_variant.json", other)


def main():
    options = _options()
    cases = numbers = range(options.first, options.end)
    if options.write:
        for seed in cases:
            _save(options.write / f"seed_{seed}.json", schema_of(seed, options.features))
        return 0
    if options.schema:
        schema = {"sessions": [], "roles": {}} | json.loads(options.schema.read_bytes())
        cases = [schema | {"goals": [goal]} for goal in schema["goals"]]
        numbers = range(1, len(cases) + 1)
    # Searches keep most of what they make.
    gc.set_threshold(50_000, 20, 20)
    tally, kinds, done, start = Counter(), Counter(), 0, time.monotonic()
    pool = ProcessPoolExecutor(options.jobs) if options.jobs > 1 else nullcontext()
    # Ctrl-C ends a campaign early, with its counts so far.
    with suppress(KeyboardInterrupt), pool:
        each = partial(pool.map, chunksize=20) if options.jobs > 1 else map
        outcomes = each(partial(_judged, options), cases)
        for number, (schema, findings, counts) in zip(numbers, outcomes, strict=True):
            tally, done = tally + counts, done + 1
            for finding in findings:
                kinds[finding[0]] += 1
                _report(options, number, schema, finding, kinds[finding[0]])
    print(*(f"{count:7} {what}" for what, count in sorted(tally.items())), sep="\n")
    print(*(f"{count:7} FOUND {kind}" for kind, count in kinds.most_common()), sep="\n")
    seconds, own = time.monotonic() - start, time.process_time()
    print(f"{done} schemas in {seconds:.0f} s, with {own:.0f} s of CPU in this process")
    return int(bool(kinds))


if __name__ == "__main__":
    sys.exit(main())
