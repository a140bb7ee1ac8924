"""One partition in Redis or Valkey: six keys, however many queues and replicas there have been.

    meta      hash         the format, the checkpoint's position, the size of history
    log       stream       the records
    queues    hash         the checkpoint's rows
    history   sorted set   moments, by series and time
    ledger    list         their keys, by age
    lease     string       the replica that writes checkpoints

The scripts in `lua/` move bytes and compare positions. They know nothing of policies.
"""

import math
import secrets
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from queueping.policies.base import TIME
from queueping_server.errors import Diverged
from queueping_server.stores.base import Retention, Slice, Snapshot, Store, Turn
from queueping_server.stores.records import (
    FIRST_FORMAT,
    FORMAT,
    Moment,
    Record,
    check_format,
    pack,
    unpack_moment,
    unpack_queue,
    unpack_record,
)
from queueping_server.stores.redis_link import Argument, Link

_KEYS = ("meta", "log", "queues", "history", "ledger", "lease")
_RELOADS = 4
_EMPTY_RECORD = pack(Record(0, [], []))


class RedisStore(Store):
    shared = True

    def __init__(self, link: Link, hash_tag: int, retention: Retention) -> None:
        self._link = link
        self._keys = {name: f"queueping:{{{hash_tag}}}:{name}" for name in _KEYS}
        self._retention = retention
        self._prefix: tuple[Argument, ...] = (
            len(_KEYS),
            *self._keys.values(),
            f"{FORMAT}:{secrets.token_hex(8)}",
        )
        self._seen = 0

    async def check(self) -> None:
        """Refuse a Redis that is too old, or that forbids a command which will be needed later."""
        await self._link.check(self._keys["meta"].replace(":meta", ":check"))

    async def load(self) -> Snapshot:
        for _ in range(_RELOADS):
            with suppress(Diverged):  # Another replica has cut the log short meanwhile.
                return await self._load()
        return await self._load()

    async def _load(self) -> Snapshot:
        found, position = await self._run("open", FIRST_FORMAT, FORMAT, _EMPTY_RECORD)
        check_format(int(found) if found.isdigit() else found.decode(errors="replace"), "the store")
        rows = await self._link.values(self._keys["queues"])
        log, _ = await self._exchange(int(position), None)
        return Snapshot(
            int(position), map(unpack_queue, rows), ((at, unpack_record(data)) for at, data in log)
        )

    async def append(self, after: int, record: Record | None) -> list[tuple[int, Record]]:
        missed, position = await self._exchange(after, record)
        records = [(at, unpack_record(data)) for at, data in missed]
        return [*records, (position, record)] if record else records

    async def claim(self, position: int) -> Turn:
        return Turn[(await self._run("claim", position)).decode()]

    async def save(self, part: Slice) -> bool:
        pairs: list[Argument] = []
        for queue in part.queues:
            pairs += queue.id, pack(queue)
        for id in part.deleted:
            pairs += id, b""
        for series, moment in part.moments:
            pairs += series + TIME.pack(moment.start), pack(moment)
        size_bytes = self._retention.size_bytes
        ages = math.ceil(part.time), part.oldest_kept(self._retention)
        rows = len(part.queues) + len(part.deleted)
        saved = await self._run("save", self._seen, part.completes, *ages, size_bytes, rows, *pairs)
        return bool(saved)

    async def make_room(self) -> None:
        await self._run("trim", _EMPTY_RECORD)

    async def history(
        self, series: bytes, spans: Sequence[tuple[float, float]], most: int
    ) -> list[list[Moment]]:
        just_past = [max(0.0, math.nextafter(time, math.inf)) for span in spans for time in span]
        found = await self._run("history", most, *(series + TIME.pack(time) for time in just_past))
        key_size = len(series) + TIME.size
        return [[unpack_moment(member[key_size:]) for member in members] for members in found]

    async def _exchange(
        self, after: int, record: Record | None
    ) -> tuple[list[tuple[int, bytes]], int]:
        """Read the log past `after` to its end, and add `record`. Gives the last position too."""
        missed: list[tuple[int, bytes]] = []
        data, format = (pack(record), record.format) if record else (b"", FIRST_FORMAT)
        while reply := await self._run("append", after, data, format):
            missed += zip(map(int, reply[1::2]), reply[2::2], strict=True)
            after = missed[-1][0] if missed else after
            if reply[0] != b"more":
                self._seen = int(reply[0] or after)
                return missed, self._seen
        raise Diverged("its log has a gap, as after a failover")

    async def _run(self, script: str, *arguments: Argument) -> Any:
        return await self._link.run(script, *self._prefix, *arguments)
