"""A campaign: python -m tests.oracle FAMILY FIRST END, for the seeds from FIRST up to END."""

import argparse
import gc
import json
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

from .comparison import AGREED, EFFORT, FAMILIES, judge, one_goal_each
from .shrinker import shrunk


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", help=f"one of {', '.join(FAMILIES)}, or a schema to judge")
    parser.add_argument("first", type=int, nargs="?", default=0)
    parser.add_argument("end", type=int, nargs="?", default=1)
    parser.add_argument("--out", type=Path, help="write each disagreement and unknown here")
    parser.add_argument("--effort", type=int, help="about how many states the oracle visits")
    parser.add_argument("--timeout", type=float, default=10, help="the product's, for each goal")
    parser.add_argument("--shrink", type=int, default=3, help="how many of each kind to shrink")
    parser.add_argument("--write", type=Path, help="only write every schema here, and judge none")
    options = parser.parse_args()
    effort = options.effort or EFFORT.get(options.family, 20_000)
    generate = FAMILIES.get(options.family, lambda _: json.loads(Path(options.family).read_bytes()))
    # Both searches keep most of what they make.
    gc.set_threshold(50_000, 20, 20)
    counts = Counter()
    # Ctrl-C ends a campaign early, with its counts so far.
    with suppress(KeyboardInterrupt):
        _run(options, generate, effort, counts)
    print(*(f"{n} {kind}," for kind, n in counts.most_common()), f"{time.process_time():.0f} s")
    return int(bool(counts.keys() - {*AGREED, "unknown"}))


def _run(options, generate, effort, counts):
    for seed in range(options.first, options.end):
        if options.write:
            _save(options.write / f"{options.family}_{seed}.json", generate(seed))
            continue
        for schema in one_goal_each(generate(seed)):
            finding = judge(schema, effort, options.timeout)
            counts[finding.kind] += 1
            if finding.kind in AGREED:
                continue
            name = f"{Path(options.family).stem}_{seed}_{schema['goals'][0]['name']}"
            print(f"{name} {finding.kind}: {' '.join(finding.detail.split())[:200]}", flush=True)
            if options.out and finding.kind != "unknown" and counts[finding.kind] <= options.shrink:
                schema = _shrunk(schema, finding, effort)
                finding = judge(schema, effort, options.timeout)
            if options.out:
                path = options.out / f"{finding.kind}_{name}.json"
                _save(path, {"description": finding.detail, **schema})


def _save(path, schema):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(schema, indent=1), encoding="utf-8")


def _shrunk(schema, finding, effort):
    def gist(finding):
        return finding.kind, finding.detail[:25] if finding.kind in ("crashed", "refused") else ""

    return shrunk(schema, lambda smaller: gist(judge(smaller, effort, 2)) == gist(finding))


sys.exit(main())
