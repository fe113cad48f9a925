"""Writing files, so that a failed or interrupted write leaves the old file as it was."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from smtassert.errors import InputError, Problem


def check_destinations(destinations: Iterable[str | None], inputs: Iterable[str]) -> None:
    """Refuse, before any search, a path that cannot be written or that is used twice."""
    taken = {_real(path): "is also an input" for path in inputs if path != "-"}
    for path in destinations:
        if path is None:
            continue
        with _refusing(path):
            target = _real(path)
            if target in taken:
                raise OSError(0, f"it {taken[target]}")
            taken[target] = "is also another output"
            if target.is_dir() or path.endswith(("/", os.sep)):
                raise OSError(0, "it is a directory")
            if os.path.exists(path) and not os.access(path, os.W_OK):
                raise OSError(0, "it is read-only")
            if not _is_stream(path):
                _try_beside(target)


def make_directory(path: str) -> Path:
    """The directory, made if it is missing and known to take files."""
    directory = Path(path)
    with _refusing(path):
        if directory.exists() and not directory.is_dir():
            raise OSError(0, "it is not a directory")
        directory.mkdir(parents=True, exist_ok=True)
        _try_beside(directory / "file")
    return directory


def write(path: str | Path, text: str) -> None:
    content = (text if text.endswith("\n") else text + "\n").encode("utf-8", "backslashreplace")
    with _refusing(str(path)):
        if _is_stream(path):
            Path(path).write_bytes(content)
            return
        target = _real(path)
        with _draft_beside(target) as draft:
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            with suppress(OSError):
                shutil.copymode(target, draft)
            draft.replace(target)


def _real(path: str | Path) -> Path:
    """Links are followed, so that writing replaces the file and not the link."""
    return Path(os.path.realpath(path))


def _is_stream(path: str | Path) -> bool:
    """A device or a pipe is written to, and never replaced."""
    return os.path.exists(path) and not os.path.isfile(path)


def _try_beside(target: Path) -> None:
    if not target.parent.is_dir():
        raise OSError(0, "its directory does not exist")
    with _draft_beside(target) as draft:
        draft.touch(exist_ok=False)


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".smtassert-{os.urandom(6).hex()}.tmp")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _refusing(path: str) -> Iterator[None]:
    try:
        yield
    except OSError as fault:
        cause = fault.strerror or str(fault)
        message = f"cannot be written: {cause[:1].lower()}{cause[1:]}"
        raise InputError(Problem(message, file=path)) from None
