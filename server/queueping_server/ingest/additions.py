"""A ping as the log holds it: summarised by its queue's policy, for that queue's present era."""

from queueping_server.ingest.parsing import PlainPing
from queueping_server.ingest.ping_time import time_of
from queueping_server.state.queues import Finder
from queueping_server.stores.records import Addition


def addition_of(
    ping: PlainPing, now: float, find: Finder, index: int | None = None
) -> Addition | None:
    """None if its queue is missing or runs another policy, as far as is known here.

    `index` is its place in a batch, for a refusal to name.
    """
    time = now
    if ping.time is not None or ping.age_s:
        time = time_of(ping.time, ping.age_s, now, ("body",) if index is None else ("body", index))
    if queue := find(ping.queue):
        policy, named = queue.policy, ping.policy
        if named is None or named == policy.name:
            return queue.id, queue.era, policy.summarise(time, ping)
    return None
