"""Taking one request's pings by themselves, whatever that needs."""

from collections.abc import Awaitable, Sequence
from operator import itemgetter

from queueping_server.errors import Refusal, Unavailable
from queueping_server.ingest.additions import addition_of
from queueping_server.ingest.parsing import PlainPing, parse_pings
from queueping_server.state.queues import Queues, all_of
from queueping_server.stores.records import Addition

# One to find a queue missing, one to find it changed by another replica, and some to spare.
_ATTEMPTS = range(6)


class Parcel:
    """A request's body, which is parsed again for each attempt at it.

    Parsed pings take several times the room of their JSON. Kept through a commit, those of all the
    waiting batches would crowd the processor's caches.
    """

    def __init__(self, body: bytes, *, is_batch: bool) -> None:
        self._body = body
        self.is_batch = is_batch
        self.count = 1
        """How many pings it holds, as far as is known."""

    def pings(self) -> list[PlainPing]:
        pings = parse_pings(self._body, is_batch=self.is_batch)
        self.count = len(pings)
        return pings


async def take(queues: Queues, parcel: Parcel, now: float) -> None:
    """Return once the effect of every ping is committed."""
    is_partly_taken = False
    for _ in _ATTEMPTS:
        try:
            additions = await _summarise(queues, parcel.pings(), now, parcel.is_batch)
        except Refusal as refusal:
            if is_partly_taken and refusal.status < 500:  # It would say that nothing has changed.
                break
            raise
        if additions is None:
            continue
        if not additions or await _submit(queues, additions) or _are_current(queues, additions):
            return
        is_partly_taken = parcel.is_batch
    raise Unavailable("a queue was being changed; try again")


async def _summarise(
    queues: Queues, pings: Sequence[PlainPing], now: float, is_batch: bool
) -> list[Addition] | None:
    """None if some queue had to be prepared first."""
    if is_batch and queues.shared:
        await _catch_up(queues, pings)  # so that an outdated setting cannot split the batch
    find = queues.finder()
    additions = [
        addition
        for index, ping in enumerate(pings)
        if (addition := addition_of(ping, now, find, index if is_batch else None))
    ]
    if len(additions) == len(pings):
        return additions
    await _prepare(queues, pings, is_batch)
    return None


async def _prepare(queues: Queues, pings: Sequence[PlainPing], is_batch: bool) -> None:
    """Refuse the pings if one names the wrong policy; otherwise create their missing queues."""
    if queues.shared and not is_batch:  # A batch has only just caught up.
        await _catch_up(queues, pings)
    missing = set()
    for index, ping in enumerate(pings):
        queue = queues.peek(ping.queue)
        policy = queue.policy.name if queue else queues.config.defaults.policy
        if ping.policy not in (None, policy):
            which = f"ping {index}: " if is_batch else ""
            cause = f"{which}policy differs from the queue's, which is {policy}"
            raise Refusal(409, "policy_mismatch", cause)
        if queue is None:
            missing.add(ping.queue)
    if missing:
        await queues.create(sorted(missing))


async def _catch_up(queues: Queues, pings: Sequence[PlainPing]) -> None:
    await all_of(partition.sync() for partition in queues.group(pings, lambda ping: ping.queue))


def _submit(queues: Queues, additions: list[Addition]) -> Awaitable[bool]:
    """Commit. False if some ping, of these or of those committed with them, missed its era."""
    queues.check_room(len(additions))
    groups = queues.group(additions, itemgetter(0)).items()
    return all_of([partition.submit(pings=group) for partition, group in groups])


def _are_current(queues: Queues, additions: list[Addition]) -> bool:
    """False if a queue has started afresh under a ping, which must then be summarised again."""
    return all((queue := queues.peek(id)) and queue.era == era for id, era, _ in additions)
