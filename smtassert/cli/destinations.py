"""Finding out whether files can be written, before a long search makes their content."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from smtassert.errors import InputError, Problem


def check_destinations(destinations: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse, before any search, a path that cannot be written or that is used twice."""
    taken = {_real(path): "is also an input" for path in inputs if path != "-"}
    for path in destinations:
        if path is None:
            continue
        with _refusing(path):
            if path == "-":
                raise OSError(0, "standard output has the answer; name a file")
            target = _real(path)
            if target in taken:
                raise OSError(0, f"it {taken[target]}")
            taken[target] = "is also another output"
            if target.is_dir() or path.endswith(("/", os.sep)):
                raise OSError(0, "it is a directory")
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise OSError(0, "it is read-only")
            # A file is replaced by way of a new one beside it. A device or a pipe is written to.
            if os.path.isfile(path) or not os.path.exists(path):
                _try_in(target.parent)


def make_directory(path: str) -> Path:
    """The directory, made if it is missing and known to take files."""
    directory = Path(path)
    with _refusing(path):
        if directory.exists() and not directory.is_dir():
            raise OSError(0, "it is not a directory")
        directory.mkdir(parents=True, exist_ok=True)
        _try_in(directory)
    return directory


def _real(path: str) -> Path:
    return Path(os.path.realpath(path))


def _try_in(directory: Path) -> None:
    from tempfile import TemporaryFile

    if not directory.is_dir():
        raise OSError(0, "its directory does not exist")
    TemporaryFile(dir=directory).close()


@contextmanager
def _refusing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        cause = fault.strerror or str(fault)
        message = f"cannot write there: {cause[:1].lower()}{cause[1:]}"
        raise InputError(Problem(message, file=path)) from None
