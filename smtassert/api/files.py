"""Writing a file so that a failure leaves the old one whole."""

from __future__ import annotations

import os
import shutil
from contextlib import suppress
from pathlib import Path

from smtassert.errors import InputError, Problem


def write_text(path: str | os.PathLike[str], text: str) -> None:
    """Write UTF-8 to a file beside `path`, then move it into place. Raises `InputError`."""
    try:
        data = text.encode("utf-8", "backslashreplace")
        if os.path.exists(path) and not os.path.isfile(path):
            # A pipe or a device cannot be replaced, and has no old content to protect.
            Path(path).write_bytes(data)
        else:
            _replace(Path(os.path.realpath(path)), data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(Problem(f"cannot write the file: {cause}", os.fspath(path))) from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".smtassert-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as stream:
            stream.write(data)
            stream.flush()
            os.fsync(stream.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
