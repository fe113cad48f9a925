"""The examples in the README and the docs run, and print what they show.

A page's blocks run in order, in one folder with a copy of `schemas/` and `tests/classics/`:

    ```json file=NAME     is written to that file
    ```diff file=NAME     is applied to that file
    ```python             is run; a ```text block straight after it is what it prints
    ```console            has `$ smtassert ...` or `$ echo $?` lines, each followed by its output
    ```sh                 has its `smtassert` lines run, which must exit with 0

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
from glob import glob
from pathlib import Path

import pytest

import smtassert
from smtassert.check.kernel.rules import RULES

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
}
EXAMPLE = re.compile(r"^```(console|python)$|^```sh\n(?:[^`].*\n)*smtassert ", re.MULTILINE)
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


def run_command(command):
    program, *words = shlex.split(command, comments=True)
    assert program == "smtassert"
    arguments = [argument for word in words for argument in sorted(glob(word)) or [word]]
    return subprocess.run(
        [sys.executable, "-m", "smtassert", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
        env=os.environ | {"COLUMNS": "100", "NO_COLOR": "1", "PYTHONIOENCODING": "utf-8"},
        timeout=300,
    )


def run_console(body):
    status = None
    for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", body, re.MULTILINE):
        if command == "echo $?":
            yield command, shown, f"{status}\n"
            continue
        done = run_command(command)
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
        elif kind == "sh":
            for command in re.findall(r"^smtassert .*", body, re.MULTILINE):
                done = run_command(command)
                yield command, "0", str(done.returncode and done.stdout)
        elif kind == "python":
            with redirect_stdout(io.StringIO()) as printed:
                exec(body, namespace)
            if shown is not None:
                yield body, shown, printed.getvalue()
        elif file and kind == "diff":
            apply_diff(Path(file), body)
        elif file:
            Path(file).write_text(body, encoding="utf-8")


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if EXAMPLE.search(text)])
def test_the_examples_of_a_page_print_what_it_shows(page, tmp_path, monkeypatch):
    for folder in "schemas", "tests/classics":
        shutil.copytree(ROOT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    examples = list(run_page(PAGES[page]))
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
    page = PAGES["docs/python.md"]
    names = list(smtassert.__all__)
    for kind in [getattr(smtassert, name) for name in smtassert.__all__]:
        if inspect.isclass(kind):
            own = [base for base in kind.__mro__ if base.__module__.startswith("smtassert.")]
            names += [name for base in own for name in vars(base) if not name.startswith("_")]
    assert [name for name in names if not re.search(rf"`[\w.]*\b{name}\b", page)] == []


def prose(page):
    return BLOCK.sub("", PAGES[page])


def links(page):
    """The file and the anchor of each link within the project."""
    for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", re.sub(r"`[^`]*`", "", prose(page))):
        path, _, anchor = target.partition("#")
        yield ((ROOT / page).parent / path).resolve() if path else (ROOT / page).resolve(), anchor


def anchors(path):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", path.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    broken = [
        (path, anchor)
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert broken == []


@pytest.mark.parametrize("page", PAGES)
def test_source_files_that_a_page_names_exist(page):
    files = [
        path.as_posix()
        for top in ("smtassert", "tests", "benchmarks")
        for path in (ROOT / top).rglob("*")
    ]
    named = re.findall(r"`([\w/]+\.py|(?:smtassert|tests)/[\w/]*\w)/?`", prose(page))
    assert [name for name in named if not any(f.endswith(f"/{name}") for f in files)] == []


def test_the_readme_links_every_page_and_notebook():
    wanted = {
        path.resolve() for path in [*ROOT.glob("docs/*.md"), *ROOT.glob("case_studies/*.ipynb")]
    }
    assert wanted - {path for path, _ in links("README.md")} == set()


def test_the_architecture_lists_every_package():
    packages = [path.parent.name for path in ROOT.glob("smtassert/*/__init__.py")]
    table = "".join(re.findall(r"^\|[^|]*", PAGES["docs/architecture.md"], re.MULTILINE))
    assert [name for name in packages if f"`{name}`" not in table] == []


def test_the_semantics_has_the_rules_that_proofs_print():
    tables = re.findall(r"^\| Rule \|.*\n((?:\|.*\n)+)", PAGES["docs/semantics.md"], re.MULTILINE)
    assert set(re.findall(r"^\| `(\w+)`", "".join(tables), re.MULTILINE)) == set(RULES)
