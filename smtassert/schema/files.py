"""A file's bytes as text, in whichever encoding an editor saved it."""

from __future__ import annotations

import codecs
import os
import sys
from typing import IO, Any

from smtassert.errors import InputError, Problem

STANDARD_INPUT = "<stdin>"

# UTF-32's little-endian mark starts with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# JSON starts with ASCII, so with no mark the zero bytes tell the encoding.
_ZEROS = {"x000": "utf-32-le", "000x": "utf-32-be", "x0x0": "utf-16-le", "0x0x": "utf-16-be"}
_CHUNK = 2**20


def read_text(path: str | os.PathLike[str], limit: int) -> tuple[str, str]:
    """The text of a file, or of standard input for `-`, and the name to report it under."""
    file = STANDARD_INPUT if path == "-" else os.fspath(path)
    try:
        return decode(_read_bytes(path, limit, file), file), file
    except FileNotFoundError:
        cause = "there is no such file"
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        cause = (
            "this is a directory, not a file" if os.path.isdir(file) else f"cannot read: {reason}"
        )
    raise InputError(Problem(cause, file))


def too_large(limit: int, file: str) -> InputError:
    return InputError(Problem(f"the file is larger than the limit of {limit // 2**20} MiB", file))


def _read_bytes(path: str | os.PathLike[str], limit: int, file: str) -> bytes:
    if path == "-":
        if sys.stdin is None:
            raise OSError("standard input is closed")
        return _read_stream(getattr(sys.stdin, "buffer", sys.stdin), limit, file)
    if os.path.getsize(path) > limit:
        raise too_large(limit, file)
    with open(path, "rb") as stream:
        return _read_stream(stream, limit, file)


def _read_stream(stream: IO[Any], limit: int, file: str) -> bytes:
    # In chunks, since one read of `limit` bytes would reserve them all.
    data = bytearray()
    while chunk := stream.read(_CHUNK):
        data += chunk.encode() if isinstance(chunk, str) else chunk
        if len(data) > limit:
            raise too_large(limit, file)
    return bytes(data)


def decode(data: bytes, file: str) -> str:
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), _ZEROS.get(zeros))
    if wide is None and b"\0" in data[:1024]:
        raise InputError(Problem("this is a binary file, not JSON text", file))
    encoding = wide or "utf-8"
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if wide is None and not data.startswith(codecs.BOM_UTF8):
            return _decode_legacy(data)
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
        message = f"the text is not valid {encoding.upper()}: {error.reason}"
        raise InputError(Problem(message, file, line)) from None


def _decode_legacy(data: bytes) -> str:
    return data.decode("cp1252", "replace")
