"""A file's bytes as text, in whichever encoding an editor saved it."""

from __future__ import annotations

import codecs
import os
import re
import sys
import unicodedata
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import IO, Any, NamedTuple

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
_MIXED = "mixed"
_CODE_PAGES = {
    "cp1252": "Windows-1252",
    _MIXED: "a mixture of UTF-8 and Windows-1252",
    "mac_roman": "Mac Roman",
    "cp1250": "Windows-1250",
    "cp1251": "Windows-1251",
    "cp1253": "Windows-1253",
    "cp932": "Shift JIS",
    "cp949": "code page 949",
    "gbk": "GBK",
    "cp850": "code page 850",
}
_WORD = re.compile(r"(?:[A-Za-z]|[^\x00-\x7f\s‘’“”–—…«»])+")
_CHUNK = 2**20


class Decoding(NamedTuple):
    """A file's text. `guess` says which code page was assumed, if the bytes are not Unicode."""

    text: str
    guess: str = ""


def read_bytes(path: str | os.PathLike[str], limit: int) -> tuple[bytes, str]:
    """The content of a file, or of standard input for `-`, and the name to report it under."""
    file = STANDARD_INPUT if path == "-" else os.fspath(path)
    try:
        return _read_bytes(path, limit, file), file
    except FileNotFoundError:
        cause = "there is no such file"
    except (OSError, ValueError) as error:
        cause = f"cannot read the file: {getattr(error, 'strerror', None) or error}"
    raise InputError(Problem("this is a directory" if os.path.isdir(file) else cause, file))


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


def decodings(data: bytes, file: str) -> Iterator[Decoding]:
    """The one reading of Unicode text. Otherwise one for each code page, the likeliest first."""
    zeros = "".join("x" if byte else "0" for byte in data[:4])
    wide = next((name for mark, name in _MARKS if data.startswith(mark)), _ZEROS.get(zeros))
    if wide is None and b"\0" in data[:1024]:
        raise InputError(Problem("this is a binary file, not JSON text", file))
    encoding = wide or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        if wide or data.startswith(codecs.BOM_UTF8):
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            message = f"the text is not valid {encoding.upper()}: {error.reason}"
            raise InputError(Problem(message, file, line)) from None
        yield from _legacy_decodings(data)
    else:
        yield Decoding(text)


def _legacy_decodings(data: bytes) -> Iterator[Decoding]:
    misread = {}
    for encoding in _CODE_PAGES:
        with suppress(UnicodeDecodeError):
            misread[encoding] = _misread_words(_decode(data, encoding))
    for encoding in sorted(misread, key=misread.__getitem__):
        guess = f"the file is not UTF-8, and was read as {_CODE_PAGES[encoding]}; save it as UTF-8"
        yield Decoding(_decode(data, encoding), guess)


def _decode(data: bytes, encoding: str) -> str:
    if encoding != _MIXED:
        return data.decode(encoding)
    strays = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
    return data.decode("utf-8", "surrogateescape").translate(strays)


def _misread_words(text: str) -> int:
    """How many of the first words beyond ASCII look as if read with the wrong code page."""
    words = (match[0] for match in _WORD.finditer(text) if not match[0].isascii())
    return sum(map(_looks_misread, islice(words, 500)))


def _looks_misread(word: str) -> bool:
    plain = sum(character.isascii() for character in word)
    scripts = {unicodedata.name(c, "?").split()[0] for c in word if c.isalpha()}
    if len(scripts) > 1 and not scripts <= {"CJK", "HIRAGANA", "KATAKANA", "KATAKANA-HIRAGANA"}:
        return True
    if scripts == {"LATIN"} and len(word) > 2 + 3 * plain:
        return True
    has_stray_capital = word[1:] not in (word[1:].lower(), word[1:].upper())
    has_stray_sign = len(word) > 1 and not word.isalpha()
    return has_stray_capital or has_stray_sign or "HALFWIDTH" in scripts
