"""One file, written by one thread, so that a slow disk never holds up the event loop."""

import asyncio
import sqlite3
from collections.abc import AsyncIterator, Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import asynccontextmanager, closing
from pathlib import Path
from typing import TypeVar, TypeVarTuple

from queueping_server.errors import StoreFailure
from queueping_server.stores.base import Retention, Slice, Snapshot, Store
from queueping_server.stores.records import (
    FIRST_FORMAT,
    Moment,
    Record,
    pack,
    unpack_moment,
    unpack_queue,
    unpack_record,
)
from queueping_server.stores.sqlite_file import open_file

Result = TypeVar("Result")
Arguments = TypeVarTuple("Arguments")

_ROW_OVERHEAD_BYTES = 60

# More rows than a slice adds may go, so that a backlog shrinks without one long stall.
_EXTRA_DROPS = 2_000


@asynccontextmanager
async def open_sqlite(path: Path, retention: Retention) -> AsyncIterator[list[Store]]:
    loop = asyncio.get_running_loop()
    file = open_file(path)
    with ThreadPoolExecutor(1, "sqlite") as thread:
        connection = await loop.run_in_executor(thread, file.__enter__)
        try:
            yield [SqliteStore(connection, thread, retention)]
        finally:
            await loop.run_in_executor(thread, file.__exit__, None, None, None)


class SqliteStore(Store):
    def __init__(
        self, connection: sqlite3.Connection, thread: ThreadPoolExecutor, retention: Retention
    ) -> None:
        self._db = connection
        self._thread = thread
        self._retention = retention

    async def load(self) -> Snapshot:
        return await self._run(self._load)

    async def append(self, after: int, record: Record | None) -> list[tuple[int, Record]]:
        if record is None:
            return []
        if record.format == FIRST_FORMAT:
            await self._run(self._append, after + 1, pack(record))
        else:
            await self._run(self._append_newer, after + 1, pack(record), record.format)
        return [(after + 1, record)]

    async def save(self, part: Slice) -> bool:
        await self._run(self._save, part)
        return True

    async def history(
        self, series: bytes, spans: Sequence[tuple[float, float]], most: int
    ) -> list[list[Moment]]:
        return await self._run(self._history, series, spans, most)

    async def _run(self, work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        try:
            return await asyncio.get_running_loop().run_in_executor(self._thread, work, *arguments)
        except sqlite3.Error as error:
            raise StoreFailure(error) from None

    def _load(self) -> Snapshot:
        (position,) = self._db.execute("SELECT position FROM checkpoint").fetchone()
        queues = self._db.execute("SELECT data FROM queues").fetchall()
        log = self._db.execute("SELECT position, data FROM log ORDER BY position").fetchall()
        return Snapshot(
            position,
            (unpack_queue(data) for (data,) in queues),
            ((at, unpack_record(data)) for at, data in log),
        )

    def _append(self, position: int, data: bytes) -> None:
        # A commit that reported failure may yet have landed. Nobody was told that it had.
        self._db.execute("REPLACE INTO log VALUES (?, ?)", (position, data))

    def _append_newer(self, position: int, data: bytes, format: int) -> None:
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            if db.execute("PRAGMA user_version").fetchone()[0] < format:
                db.execute(f"PRAGMA user_version = {format}")
            self._append(position, data)

    def _save(self, part: Slice) -> None:
        with self._db as db:
            db.execute("BEGIN IMMEDIATE")
            db.executemany(
                "INSERT INTO queues VALUES (?, ?) "
                "ON CONFLICT (id) DO UPDATE SET data = excluded.data",
                [(queue.id, pack(queue)) for queue in part.queues],
            )
            db.executemany("DELETE FROM queues WHERE id = ?", zip(part.deleted))
            self._add_history(part)
            if part.completes:
                db.execute("UPDATE checkpoint SET position = ?", (part.completes,))
                db.execute("DELETE FROM log WHERE position <= ?", (part.completes,))

    def _add_history(self, part: Slice) -> None:
        (total,) = self._db.execute("SELECT coalesce(max(total_bytes), 0) FROM history").fetchone()
        rows = []
        for series, moment in part.moments:
            data = pack(moment)
            total += len(data) + 2 * len(series) + _ROW_OVERHEAD_BYTES
            rows.append((total, part.time, series, moment.start, data))
        self._db.executemany("INSERT INTO history VALUES (?, ?, ?, ?, ?)", rows)

        floor, oldest = total - self._retention.size_bytes, part.oldest_kept(self._retention)
        last_to_drop = None
        query = "SELECT total_bytes, saved_at FROM history ORDER BY total_bytes LIMIT ?"
        with closing(self._db.execute(query, (len(rows) + _EXTRA_DROPS,))) as by_age:
            for total_bytes, saved_at in by_age:
                if total_bytes > floor and saved_at >= oldest:
                    break
                last_to_drop = total_bytes
        if last_to_drop:
            self._db.execute("DELETE FROM history WHERE total_bytes <= ?", (last_to_drop,))

    def _history(
        self, series: bytes, spans: Sequence[tuple[float, float]], most: int
    ) -> list[list[Moment]]:
        query = """
            SELECT data FROM history WHERE series = ? AND start > ? AND start <= ?
            ORDER BY start DESC LIMIT ?
        """
        return [
            [unpack_moment(data) for (data,) in self._db.execute(query, (series, *span, most))]
            for span in spans
        ]
