"""work:
FAMILY SIZE            a generated schema
NAME.json              a shipped schema
FOLDER/NAME.json       the files under tests/acceptance or tests that match, in one command
pairs N                that many of 700 stored random pairs, in one command
compromised helios     helios.json with its administrator compromised
trust WORK             `smtassert trust` instead of `check`
"""

from __future__ import annotations

import json
import lzma
import re
from pathlib import Path

from benchmarks.families import CHECKOUT, FAMILIES, compromised_helios
from smtassert.schema import shipped

SIZED = re.compile(rf"({'|'.join(FAMILIES)}) ([2-9]|[1-9]\d+)")
_PAIRS = re.compile(r"pairs ([1-9]\d*)")
_HELIOS = "compromised helios"
# No method here proves it for any number of voters, so its search only runs into a bound.
_BEYOND_REACH = ("mixnet_any_voters",)


def is_work(work: str) -> bool:
    work = work.removeprefix("trust ")
    return bool(SIZED.fullmatch(work) or _PAIRS.fullmatch(work) or work == _HELIOS or _stored(work))


def has_expectations(work: str) -> bool:
    return not (work.startswith("trust ") or work == _HELIOS or _PAIRS.fullmatch(work))


def members(work: str) -> list[str]:
    """A work for each file that this one matches."""
    return [f"{file.parent.name}/{file.name}" for file in _stored(work)]


def files_of(work: str, folder: Path) -> list[Path]:
    """Those that are generated are written to `folder`."""
    if stored := _stored(work):
        return stored
    if pairs := _PAIRS.fullmatch(work):
        lines = lzma.decompress(Path(__file__).with_name("pairs.jsonl.xz").read_bytes())
        for seed, line in enumerate(lines.splitlines()[: int(pairs[1])]):
            (folder / f"plain_{seed}.json").write_bytes(line)
    else:
        family, size = work.split()
        schema = compromised_helios() if work == _HELIOS else FAMILIES[family](int(size))
        (folder / f"{family}_{size}.json").write_text(json.dumps(schema), encoding="utf-8")
    return sorted(folder.iterdir())


def _stored(work: str) -> list[Path]:
    if not re.fullmatch(r"(\w+/)?\w*\*?\.json", work):
        return []
    if "/" not in work:
        return [file for file in shipped().values() if file.name == work]
    tests = CHECKOUT / "tests"
    files = sorted((tests / "acceptance").glob(work)) or sorted(tests.glob(work))
    return [file for file in files if "*" not in work or file.stem not in _BEYOND_REACH]
