"""Whatever the user named, as a file that can be read more than once."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory
from typing import IO
from zipfile import ZipFile

from queueping import InputError
from queueping_agents.sources.files import (
    MIB,
    blaming_file,
    check_unpacked,
    head,
    listed,
    open_bytes,
)
from queueping_agents.sources.foreign import refuse_foreign_archive

STDIN = "-"
ZIP_MAGIC = b"PK\x03\x04"
MAX_SPOOLED_BYTES = 16_384 * MIB

_NOT_DATA = re.compile(r"(^|/)(\.|__MACOSX/|readme|licen[cs]e|thumbs\.db)|\.(md|pdf)$", re.I)
_SUFFIXES = re.compile(r"(\.\w{1,8}){0,2}$", re.ASCII)


@dataclass(frozen=True)
class Input:
    name: str
    """As the user knows it."""
    path: Path

    @property
    def suffixes(self) -> set[str]:
        return {suffix.lower() for suffix in self.path.suffixes}


@contextmanager
def named(name: str) -> Iterator[None]:
    """Say which file an error is about."""
    try:
        yield
    except InputError as error:
        if not name:
            raise
        raise InputError(f"{name}: {error}") from error


def open_input(typed: str, cleanup: ExitStack) -> Input:
    """Standard input, a pipe and the one file of a zip are copied to a temporary file."""
    name = "standard input" if typed == STDIN else typed
    path = Path(typed)
    with named(name):
        try:
            if typed == STDIN:
                if sys.stdin is None or sys.stdin.isatty():
                    raise InputError("nothing is piped in")
                path = _spool(sys.stdin.buffer, "", cleanup)
            elif path.is_dir():
                raise InputError(f"is a folder, not a file; name its files, as in {path / '*.csv'}")
            elif not path.is_file():
                with path.open("rb") as pipe:
                    path = _spool(pipe, typed, cleanup)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}") from error
        if head(path).startswith(ZIP_MAGIC):
            path = _unzipped(path, cleanup)
    return Input(name, path)


def _unzipped(path: Path, cleanup: ExitStack) -> Path:
    """A workbook is a zip too, and stays whole."""
    with open_bytes(path) as content, blaming_file("xlsx workbook or zip archive"):
        archive = ZipFile(content)
        names = [part.filename for part in archive.infolist() if not part.is_dir()]
        refuse_foreign_archive(names)
        if any(name.startswith("xl/") for name in names):
            return path
        names = [name for name in names if not _NOT_DATA.search(name)]
        if len(names) != 1:
            raise InputError(
                f"is a zip archive of {listed(names, 5) or 'no data'}, not of one table; "
                "unzip it and name the files that make up the log"
            )
        part = archive.getinfo(names[0])
        if part.flag_bits & 1:
            raise InputError("is a zip archive with a password; unzip it first")
        check_unpacked(part.file_size, path.stat().st_size, MAX_SPOOLED_BYTES)
        with archive.open(part) as packed:
            return _spool(packed, PurePosixPath(part.filename).name, cleanup)


def _spool(content: IO[bytes] | BufferedIOBase, name: str, cleanup: ExitStack) -> Path:
    """The copy keeps only the suffixes of its name, which may tell its format."""
    suffixes = _SUFFIXES.search(name)
    try:
        folder = cleanup.enter_context(TemporaryDirectory(prefix="queueping-"))
        path = Path(folder, f"input{suffixes[0] if suffixes else ''}")
        with path.open("wb") as copy:
            while block := content.read(MIB):
                copy.write(block)
                check_unpacked(copy.tell(), copy.tell(), MAX_SPOOLED_BYTES)
    except OSError as error:
        if not error.errno:
            raise
        cause = os.strerror(error.errno)
        raise InputError(f"cannot be copied to a temporary file: {cause}") from error
    return path
