"""Measure whole `smtassert check` commands, and print a Markdown table.

python -m benchmarks                          the targets, growth and speed-up
python -m benchmarks "election 20" foo.json   chosen work
python -m benchmarks --largest foo nsl        growing sizes, up to the largest that settles
python -m benchmarks --jobs 2 "nsl 4"         one job against two
python -m benchmarks --shortcuts              what each shortcut saves
python -m benchmarks --print "board 50"       the schema itself
"""

from __future__ import annotations

import json
from argparse import ArgumentParser, Namespace, RawDescriptionHelpFormatter
from collections.abc import Iterator

from benchmarks import tables, works
from benchmarks.families import FAMILIES


def main() -> None:
    options = _parse()
    if options.print:
        family, size = options.print.split()
        print(json.dumps(FAMILIES[family](int(size)), indent=1))
        return
    for line in _table(options):
        print(line, flush=True)
    print(f"\n{tables.machine()}")


def _table(options: Namespace) -> Iterator[str]:
    limit = ["--timeout", options.timeout] if options.timeout else []
    if options.largest is not None:
        return tables.largest(options.largest or list(FAMILIES), *limit)
    if options.shortcuts:
        return tables.shortcuts()
    if options.jobs:
        return tables.speed_up(options.works, options.jobs, *limit)
    return tables.chosen(options.works, *limit) if options.works else tables.page()


def _parse() -> Namespace:
    families = [f"  {name:<9} {family.__doc__}" for name, family in FAMILIES.items()]
    parser = ArgumentParser(
        prog="python -m benchmarks",
        description=__doc__,
        epilog="\n".join([works.__doc__, "families:", *families]),
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("works", metavar="WORK", nargs="*", help="see below")
    parser.add_argument("--timeout", metavar="SECONDS", help="for each goal of a WORK or FAMILY")
    add_mode = parser.add_mutually_exclusive_group().add_argument
    add_mode("--largest", metavar="FAMILY", nargs="*", choices=FAMILIES, help="default: all")
    add_mode("--jobs", metavar="N", type=int, help="compare one job with N on each WORK")
    add_mode("--shortcuts", action="store_true", help="switch each off in turn")
    add_mode("--print", metavar="'FAMILY SIZE'", help="print the schema and measure nothing")
    options = parser.parse_args()
    for work in options.works:
        if not works.is_work(work):
            parser.error(f"'{work}' is no work that --help lists")
    if options.print and not works.SIZED.fullmatch(options.print):
        parser.error(f"'{options.print}' is not a family with a size of 2 or more")
    if options.jobs and not options.works:
        parser.error("--jobs needs a WORK")
    return options


if __name__ == "__main__":
    main()
