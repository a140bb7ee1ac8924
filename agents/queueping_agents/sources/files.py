"""Opening a file: compression, size limits and text encoding, for every reader."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import stat
import unicodedata
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TextIO

from queueping import InputError

MIB = 1 << 20
HEAD_BYTES = 1 << 18

# Real logs shrink 5 to 50 times; only a file built to exhaust its reader shrinks this much.
_MAX_RATIO = 200
_ANY_RATIO_BYTES = 8 * MIB

_COMPRESSED: dict[tuple[bytes, ...], Callable[[Path], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
# UTF-32 comes first, because its little-endian mark starts with UTF-16's.
_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
# Western European is not here: it is how any byte that is not UTF-8 is read.
_CODE_PAGES = (
    *("cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "mac-roman"),
)
_AS_WINDOWS = "queueping-cp1252"


def _as_windows(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_AS_WINDOWS, _as_windows)


@contextmanager
def open_bytes(path: Path) -> Iterator[BinaryIO]:
    """The file's content, unpacked if it is gzip, bzip2 or xz."""
    try:
        if not stat.S_ISREG(path.stat().st_mode):
            raise InputError("is a folder or a pipe, not a file")
        with path.open("rb") as file:
            magic = file.read(8)
        unpack = next((how for mark, how in _COMPRESSED.items() if magic.startswith(mark)), None)
        with unpack(path) if unpack else path.open("rb") as content:
            yield content
    except (OSError, EOFError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged or cut short ({error})"
        raise InputError(f"cannot be read: {cause}") from error


@contextmanager
def blaming_file(kind: str) -> Iterator[None]:
    """Libraries report a damaged file by whatever exception their code happens to meet."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"is not a readable {kind} ({type(error).__name__}); save it again, or as CSV"
        ) from error


def head(path: Path) -> bytes:
    with open_bytes(path) as content:
        return content.read(HEAD_BYTES)


def check_unpacked(size: int, packed_size: int, max_bytes: int) -> None:
    """Refuse content that is too large in itself, or for the file that it came out of."""
    if size > max_bytes:
        raise InputError(f"holds over {max_bytes // MIB:,} MiB, the limit for this kind of file")
    if size > max(_ANY_RATIO_BYTES, _MAX_RATIO * packed_size):
        raise InputError(
            f"unpacks to over {_MAX_RATIO} times its size, which is the limit; "
            "if it is a real trace, unpack it first"
        )


def check_size(path: Path, max_bytes: int, max_lines: int | None = None) -> None:
    """Skim the whole file, so that one past a limit is refused before any of it is parsed."""
    size = lines = 0
    with open_bytes(path) as content:
        packed_size = path.stat().st_size
        check_unpacked(packed_size, packed_size, max_bytes)
        while block := content.read(MIB):
            size += len(block)
            check_unpacked(size, packed_size, max_bytes)
            if max_lines is None:
                continue
            ends = block.count(b"\n") or block.count(b"\r")
            if not ends and len(block) == MIB:
                raise InputError(f"line {lines + 1} is longer than the limit of 1 MiB")
            lines += ends
            if lines > max_lines:
                raise InputError(f"has over {max_lines:,} lines, which is the limit")


@contextmanager
def open_text(
    path: Path, encoding: str | None = None, typed: Sequence[str] = ()
) -> Iterator[TextIO]:
    """The file as text, with any line ends. `typed` is what the user expects to find in it."""
    if encoding is None:
        encoding = detect_encoding(head(path), typed)
    try:
        "".encode(encoding)
    except (LookupError, ValueError):
        raise InputError(f"--encoding: {encoding!r} is not a known text encoding") from None
    if codecs.lookup(encoding).name == "utf-8":
        encoding = "utf-8-sig"
    with open_bytes(path) as content:
        try:
            with io.TextIOWrapper(content, encoding, _AS_WINDOWS) as text:
                yield text
        except UnicodeError as error:
            raise InputError(f"is not {encoding} text; give --encoding") from error


def detect_encoding(start: bytes, typed: Sequence[str] = ()) -> str:
    """Times read alike in every code page, so only the words that the user typed can settle one."""
    for marks, encoding in _MARKS.items():
        if start.startswith(marks):
            return encoding
    even, odd = start[0:512:2].count(0), start[1:512:2].count(0)
    if abs(even - odd) > len(start[:512]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"

    words = [tidy(word).casefold() for word in typed if not word.isascii()]

    def shows_words(encoding: str) -> bool:
        text = tidy(start.decode(encoding, _AS_WINDOWS)).casefold()
        return all(word in text for word in words)

    return next(filter(shows_words, ("utf-8", *_CODE_PAGES)), "utf-8") if words else "utf-8"


def tidy(text: str) -> str:
    """Text without the differences that nobody can see: padding, and how accents are stored."""
    return unicodedata.normalize("NFKC", text).strip(" \t\r\n\0\ufeff\u200b")


def loosely(text: str) -> str:
    """What is left of a value without the slips of typing it: case, and a closing full stop."""
    return text.casefold().removesuffix(".")


def shown(text: str) -> str:
    """A file's text, made short and harmless for a message."""
    return repr(text if len(text) <= 40 else text[:40] + "…")


def listed(texts: Sequence[str], limit: int = 20) -> str:
    return ", ".join(map(shown, texts[:limit])) + (", …" if len(texts) > limit else "")
