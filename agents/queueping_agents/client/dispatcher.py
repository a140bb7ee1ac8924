"""The client's own thread: it wakes the members' rules, fetches settings and sends pings.

Every method runs on that thread's event loop, but for `report_unsent` at the process's exit.
"""

from __future__ import annotations

import asyncio
import math
from collections import deque
from collections.abc import Callable, Coroutine
from contextlib import suppress
from random import Random

import httpx

from queueping import QueueSettings, policy_for
from queueping.messages import DEFAULT_QUEUE
from queueping.policies.base import CoinPolicy
from queueping_agents.client import clock
from queueping_agents.client.complaints import Complaints
from queueping_agents.client.connection import Connection
from queueping_agents.client.directory import Directory, UnknownQueueError
from queueping_agents.client.member import Member
from queueping_agents.client.outbox import Letter, Outbox

Job = Callable[[], Coroutine[None, None, None]]

# After a request, a busy gateway's pings gather for this long, so that the next is a batch.
_GATHER_S = 0.02


class Dispatcher:
    def __init__(
        self, connection: Connection, *, token: str | None, capacity: int, random: Random
    ) -> None:
        self.connection = connection
        connection.on_failure = self._failed
        self.outbox = Outbox(
            connection,
            token=token,
            capacity=capacity,
            on_refusal=self._refused,
            on_drop=self._dropped,
        )
        self._directory = Directory(connection, token=token)
        self._random = random
        self._alarms: dict[Member, tuple[float, asyncio.TimerHandle]] = {}
        self._guided: set[Member] = set()  # those present who take the server's settings
        self._asking: deque[Member] = deque(maxlen=capacity)
        self._jobs: dict[Job, asyncio.Task[None]] = {}
        self._complaints = Complaints()
        self._closing = False

    def join(self, member: Member, settings: QueueSettings | None) -> None:
        if settings is None:
            self._guided.add(member)
            settings = self._directory.last_known(member.queue)
            if not self._directory.is_fresh(member.queue):
                self._ask(member)
        if settings is not None:
            self._follow(member, settings)

    def wake_when_due(self, member: Member) -> None:
        """Set the member's alarm, or bring it forward."""
        now = clock.now()
        due = member.due(now)
        if due < (self._alarms[member][0] if member in self._alarms else math.inf):
            self._silence(member)
            alarm = asyncio.get_running_loop().call_later(due - now, self._wake, member)
            self._alarms[member] = due, alarm

    def leave(self, member: Member) -> None:
        self._guided.discard(member)
        self._silence(member)
        self._post(member.farewell())

    def report_unsent(self, why: str) -> None:
        if self.outbox.pending or self._asking:
            counts = f"{self.outbox.pending:,} pending, {len(self._asking):,} awaiting settings"
            self._complaints.warn("pings were left unsent", f"{why} ({counts})", None)

    async def flush(self, timeout_s: float) -> bool:
        with self.connection.hurried():
            deadline = clock.now() + timeout_s
            while (jobs := self._running()) and (left_s := deadline - clock.now()) > 0:
                await asyncio.wait(jobs, timeout=left_s)
        return not (self.outbox.pending or self._asking)

    async def close(self, timeout_s: float) -> None:
        self._closing = True
        await self.flush(timeout_s)
        self.report_unsent("the client closed")
        while jobs := self._running():
            for job in jobs:
                job.cancel()
            await asyncio.wait(jobs)
        self.outbox.discard()
        self._asking.clear()
        await self.connection.close()

    def _follow(self, member: Member, settings: QueueSettings) -> None:
        self._post(member.follow(settings, self._random))
        self._post(member.farewell())
        self.wake_when_due(member)

    def _wake(self, member: Member) -> None:
        del self._alarms[member]
        if self._closing:
            return
        self._post(member.look(clock.now()))
        self.wake_when_due(member)

    def _silence(self, member: Member) -> None:
        if member in self._alarms:
            self._alarms.pop(member)[1].cancel()

    def _post(self, letter: Letter | None) -> None:
        if letter is not None:
            self.outbox.put(letter)
            self._start(self._send)

    def _ask(self, member: Member) -> None:
        if len(self._asking) == self._asking.maxlen:
            self._dropped(f"more than {len(self._asking):,} visits awaited settings (max_pending)")
        self._asking.append(member)
        self._start(self._fetch_settings)

    def _start(self, job: Job) -> None:
        """Run a job, unless it is running."""
        if job not in self._jobs or self._jobs[job].done():
            self._jobs[job] = asyncio.create_task(job())

    def _running(self) -> list[asyncio.Task[None]]:
        return [job for job in self._jobs.values() if not job.done()]

    async def _send(self) -> None:
        while self.outbox.pending:
            await self.outbox.drain()
            await asyncio.sleep(_GATHER_S)

    async def _fetch_settings(self) -> None:
        while self._asking:
            member = self._asking[0]
            settings = await self._settings_for(member)
            if self._asking[0] is member:  # unless newer members pushed it out meanwhile
                self._asking.popleft()
            if settings is None:
                self._warn("no settings to follow")
            elif settings != member.settings:
                self._follow(member, settings)

    async def _settings_for(self, member: Member) -> QueueSettings | None:
        with suppress(UnknownQueueError):
            return await self._directory.get(member.queue)
        # A first ping creates the queue, and only then does it have settings to fetch. They will
        # be like those of `default`, under which a resumed visit's ping may pass for an arrival.
        if member.waited_s:
            with suppress(UnknownQueueError):
                likely = await self._directory.get(DEFAULT_QUEUE)
                if likely is not None and _hears_only_arrivals(likely):
                    return likely
        await self.outbox.try_once(member.plain_ping())
        with suppress(UnknownQueueError):
            return await self._directory.get(member.queue)
        return None

    def _refused(self, letter: Letter, status: int) -> None:
        self._warn("a ping was refused")
        known = self._directory.last_known(letter.queue)
        if status == httpx.codes.CONFLICT and known is not None and known.policy == letter.policy:
            self._directory.forget(letter.queue)  # the queue has changed its policy
            for member in self._guided:
                if member.queue == letter.queue:
                    self._ask(member)

    def _failed(self) -> None:
        is_unreachable = self.connection.last_status is None
        self._warn("the server is unreachable" if is_unreachable else "the server takes no pings")

    def _dropped(self, reason: str) -> None:
        self._complaints.warn("pings were dropped", reason, cause=reason)

    def _warn(self, event: str) -> None:
        self._complaints.warn(event, self.connection.last_error, cause=self.connection.last_status)


def _hears_only_arrivals(settings: QueueSettings) -> bool:
    policy = policy_for(settings)
    return isinstance(policy, CoinPolicy) and not policy.every_step
