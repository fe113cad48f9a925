"""The examples in the README and the docs run, and print what they show.

A page's blocks run in order, in one folder that starts with a copy of `schemas/`:

    ```json file=NAME     is written to that file
    ```diff file=NAME     is applied to that file
    ```python             is run; a ```text block straight after it is what it prints
    ```console            has `$ smtassert ...` or `$ echo $?` lines, each followed by its output

In shown output, a line `...` stands for any lines.
"""

import inspect
import io
import os
import re
import shlex
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path

import pytest

import smtassert

ROOT = Path(__file__).parent.parent
PAGES = ["README.md", "docs/tutorial.md", "docs/python.md", "docs/primitives.md", "docs/caveats.md"]
BLOCK = re.compile(
    r"^```(?P<kind>\w*)(?: file=(?P<file>\S+))?\n(?P<body>.*?)^```$"
    r"(?:\n\n```text\n(?P<shown>.*?)^```$)?",
    re.DOTALL | re.MULTILINE,
)


def matches(shown, printed):
    lines = [line.rstrip() for line in shown.strip("\n").splitlines()]
    pattern = "".join(r"(?:.*\n)*?" if x.strip() == "..." else re.escape(x) + "\n" for x in lines)
    text = "".join(line.rstrip() + "\n" for line in printed.strip("\n").splitlines())
    return re.fullmatch(pattern, text) is not None


def run_console(body):
    environment = os.environ | {"COLUMNS": "100", "NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"}
    status = None
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
        if command == "echo $?":
            yield command, shown, f"{status}\n"
            continue
        program, *arguments = shlex.split(command, comments=True)
        assert Path(program).name == "smtassert"
        done = subprocess.run(
            [sys.executable, "-m", "smtassert", *arguments],
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            env=environment,
            timeout=120,
        )
        status = done.returncode
        assert status in (0, 1, 2, 3), done.stdout
        yield command, shown, done.stdout


def apply_diff(path, body):
    text, lines = path.read_text(encoding="utf-8"), body.splitlines()
    removed = [line[1:] for line in lines if line.startswith("-")]
    added = [line[1:] for line in lines if line.startswith("+")]
    for old, new in zip(removed, added, strict=True):
        assert text.count(old) == 1, old
        text = text.replace(old, new)
    path.write_text(text, encoding="utf-8")


def run_page(text):
    """Each example that shows output: its source, what it shows, and what it prints."""
    namespace = {}
    for block in BLOCK.finditer(text):
        kind, file, body, shown = block.groups()
        if kind == "console":
            yield from run_console(body)
        elif kind == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(body, namespace)
            if shown is not None:
                yield body, shown, printed.getvalue()
        elif file and kind == "diff":
            apply_diff(Path(file), body)
        elif file:
            Path(file).write_text(body, encoding="utf-8")


@pytest.mark.parametrize("page", PAGES)
def test_the_examples_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "schemas", tmp_path / "schemas")
    monkeypatch.chdir(tmp_path)
    examples = list(run_page((ROOT / page).read_text(encoding="utf-8")))
    assert examples
    for source, shown, printed in examples:
        assert matches(shown, printed), f"{source}\nshows:\n{shown}\nbut prints:\n{printed}"


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("a\nb\nc\n", True),
        ("a\n  ...\n", True),
        ("...\nb\n...\nc\n", True),
        ("a\nb\n", False),
        ("a\n...\nb\n", False),
        ("a\n.\nc\n", False),
    ],
)
def test_only_a_line_of_dots_stands_for_omitted_output(shown, agrees):
    assert matches(shown, "a\nb  \nc\n") is agrees


def test_the_python_page_names_the_whole_api():
    page = (ROOT / "docs/python.md").read_text(encoding="utf-8")
    names = list(smtassert.__all__)
    for kind in [getattr(smtassert, name) for name in smtassert.__all__]:
        if inspect.isclass(kind):
            own = [base for base in kind.__mro__ if base.__module__.startswith("smtassert.")]
            names += [name for base in own for name in vars(base) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", page)] == []
