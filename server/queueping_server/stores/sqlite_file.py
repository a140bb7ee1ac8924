"""Opening a SQLite store: its schema, its lock, and the checks made before a byte is written."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from queueping import InputError
from queueping_server.stores.records import FIRST_FORMAT, Damaged, check_format, verified

APPLICATION_ID = int.from_bytes(b"QPNG")

_OLDEST_SQLITE = (3, 24)  # the first with upserts

_SCHEMA = f"""
BEGIN;
PRAGMA application_id = {APPLICATION_ID};
PRAGMA user_version = {FIRST_FORMAT};
CREATE TABLE log (position INTEGER PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE checkpoint (position INTEGER NOT NULL);
INSERT INTO checkpoint VALUES (0);
CREATE TABLE queues (id TEXT PRIMARY KEY, data BLOB NOT NULL);
CREATE TABLE history (
    total_bytes INTEGER PRIMARY KEY,  -- of this row and all before it, so that it dates the row
    saved_at REAL NOT NULL,
    series BLOB NOT NULL,
    start REAL NOT NULL,
    data BLOB NOT NULL
);
CREATE INDEX history_by_time ON history (series, start);
COMMIT;
"""

_PRAGMAS = """
PRAGMA journal_mode = WAL;
PRAGMA synchronous = NORMAL;  -- a commit outlives the process, though not a power cut
PRAGMA wal_autocheckpoint = 8192;  -- pages; each stalls commits for an fsync, so make them rare
PRAGMA journal_size_limit = 67108864;
PRAGMA secure_delete = OFF;  -- some builds would write every dropped page of the log again
"""


@contextmanager
def open_file(path: Path) -> Iterator[sqlite3.Connection]:
    """The one connection that writes `path`, which is created if it is missing."""
    if sqlite3.sqlite_version_info < _OLDEST_SQLITE:
        raise InputError(
            f"this Python has SQLite {sqlite3.sqlite_version}, and the store needs "
            f"{'.'.join(map(str, _OLDEST_SQLITE))} or later; use a newer Python, or redis://"
        )
    path = _located(path)
    with _locked(path):
        is_new = _inspect(path)
        try:
            connection = _connect(path, is_new)
        except sqlite3.Error as error:
            raise InputError(f"cannot write {path}: {error}") from None
        with closing(connection):
            yield connection


def _located(path: Path) -> Path:
    try:
        path = path.expanduser().resolve()
        if path.is_dir():
            raise InputError(f"{path} is a folder; name a file in it")
        if not path.parent.is_dir():
            raise InputError(f"cannot create {path}: its folder does not exist")
    except (OSError, RuntimeError) as error:  # The latter: an unknown ~user, or a loop of links.
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot open {path}: {cause}") from None
    return path


def _connect(path: Path, is_new: bool) -> sqlite3.Connection:
    connection = sqlite3.connect(path, timeout=1, isolation_level=None)
    try:
        connection.executescript(_PRAGMAS + (_SCHEMA if is_new else ""))
    except sqlite3.Error:
        connection.close()
        raise
    return connection


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Hold an empty database beside the real one, which thus stays open to backups."""
    try:
        lock = sqlite3.connect(f"{path}-lock", timeout=0)
    except sqlite3.Error as error:
        raise InputError(f"cannot write in {path.parent}: {error}") from None
    with closing(lock):
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE;")
        except sqlite3.Error as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise InputError(f"cannot lock {path}-lock: {error}") from None
            raise InputError(
                f"{path} is in use by another server; stop it, or choose another --store"
            ) from None
        yield


def _inspect(path: Path) -> bool:
    """Whether the file has yet to be set up. Refuses one that this release cannot vouch for."""
    if not path.exists() or not path.stat().st_size:
        return True
    # Even a read-only connection makes a write-ahead log, unless it is told that none is needed.
    access = "mode=ro" if Path(f"{path}-wal").exists() else "immutable=1"
    try:
        with closing(sqlite3.connect(f"{path.as_uri()}?{access}", uri=True)) as connection:
            return _check(connection, path)
    except (sqlite3.Error, Damaged) as error:
        raise InputError(
            f"{path} is damaged or unreadable ({error}), and was left untouched; "
            "restore a backup, or move it away to start afresh"
        ) from None


def _check(connection: sqlite3.Connection, path: Path) -> bool:
    def ask(question: str) -> object:
        return connection.execute(question).fetchone()[0]

    owner, version = ask("PRAGMA application_id"), ask("PRAGMA user_version")
    is_blank = not (owner or version or ask("SELECT count(*) FROM sqlite_master"))
    if is_blank and path.stat().st_size > 1:  # SQLite takes any file of one byte for a blank one.
        return True
    if owner != APPLICATION_ID:
        raise InputError(f"{path} is not a queueping database, and was left untouched")
    check_format(version, str(path))
    if ask("PRAGMA integrity_check(1)") != "ok" or ask("SELECT count(*) FROM checkpoint") != 1:
        raise Damaged("it fails SQLite's own check")
    for table in ("log", "queues", "history"):
        for (data,) in connection.execute(f"SELECT data FROM {table}"):
            verified(data)
    return False
