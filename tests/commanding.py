"""Running the command in tests, and schemas that keep it busy."""

import io
import json
import os
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

from benchmarks import families
from smtassert.cli import main

ROOT = Path(__file__).parent.parent
ACCEPTANCE = ROOT / "tests" / "acceptance"
LEAK = ACCEPTANCE / "logic" / "leak.json"
NO_LEAK = ACCEPTANCE / "logic" / "one_certificate.json"
LOWE_ATTACK = ACCEPTANCE / "runs" / "needham_schroeder.json"
COMMAND = [sys.executable, "-m", "smtassert"]
# Far more than any wait should take. It only keeps a broken test from hanging.
PATIENCE = 120


class Ran(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def objects(self):
        return [json.loads(line) for line in self.out.splitlines()]

    @property
    def verdicts(self):
        return [goal["verdict"] for file in self.objects for goal in file["goals"]]


def smtassert(*arguments):
    """Run the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with redirect_stdout(out), redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Ran(status, out.getvalue(), err.getvalue())


def environment(**changes):
    kept = {k: v for k, v in os.environ.items() if k not in ("NO_COLOR", "FORCE_COLOR")}
    fixed = {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8", "PYTHONDONTWRITEBYTECODE": ""}
    return kept | fixed | changes


def start(*arguments, env=None, **options):
    """Start the command as a process of its own."""
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    command = [*COMMAND, *map(str, arguments)]
    # A suite that runs as a background job ignores Ctrl-C, which the command would inherit.
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen(command, env=environment(**env or {}), **pipes | options)
    finally:
        signal.signal(signal.SIGINT, inherited)


def finish(process, given=None):
    with process:
        try:
            out, err = process.communicate(given, timeout=PATIENCE)
        finally:
            process.kill()
    return Ran(process.returncode, (out or b"").decode(), (err or b"").decode())


def wait_for(condition):
    """The condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.02)
    return value


def save(folder, schema, name="schema.json"):
    path = folder / name
    path.write_text(json.dumps(schema, ensure_ascii=False), encoding="utf-8")
    return path


def easy_goal(name="easy", **fields):
    return {"name": name, "kind": "derivable", "term": "I", **fields}


def pigeons(holes=16):
    """A goal that holds, but that no case analysis settles in a lifetime."""
    birds, places = range(holes + 1), range(holes)
    somewhere = [" or ".join(f"at({bird}, {place})" for place in places) for bird in birds]
    shared = [f"(at({a}, {p}) and at({b}, {p}))" for p in places for a, b in combinations(birds, 2)]
    return {
        "predicates": {"at": 2},
        "knowledge": {"I": {"assertions": somewhere}},
        "goals": [{"name": "pigeons", "kind": "derivable", "assertion": " or ".join(shared)}],
    }


def crowd():
    """A goal that holds, with too many runs to search."""
    schema = families.crowd(30)
    return schema | {"goals": [schema["goals"][0] | {"name": "crowd", "injective": True}]}
