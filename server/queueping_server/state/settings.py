"""Changing a queue's settings without losing more than must be lost."""

import json
import logging
from collections.abc import Iterable, Iterator, Mapping

from queueping import QueueSettings
from queueping_server.state.queue import Queue, policy_of
from queueping_server.stores.records import Configure, Retune

log = logging.getLogger("queueping")


def patched(settings: QueueSettings, changes: str) -> QueueSettings:
    """With those that a JSON object names changed. Raises pydantic's `ValidationError`."""
    return QueueSettings.model_validate(settings.model_dump() | json.loads(changes))


def changes_at_start(
    wanted: Iterable[Configure], queues: Mapping[str, Queue]
) -> Iterator[Configure | Retune]:
    """What brings the queues to the server's options and file.

    Only a real retuning is written as one, since it takes the store to a newer format.
    """
    for change in wanted:
        queue, policy = queues.get(change.queue), policy_of(change.settings)
        if queue is None:
            yield change
        elif queue.declared and not change.declared:
            continue
        elif queue.policy.settings == policy.settings:
            if queue.declared != change.declared:
                yield change
        elif queue.has_pings and policy.continues(queue.policy.settings):
            yield Retune(queue.id, policy.settings.model_dump_json(), change.declared)
        else:
            yield change


def note_fresh_start(before: Queue | None, after: Queue | None) -> None:
    """Log it if a change of settings has cost a queue its pings."""
    if before and after and before.has_pings and before.era != after.era:
        old, new = before.policy.settings.model_dump(), after.policy.settings.model_dump()
        if changes := [f"{n} went from {old[n]} to {new[n]}" for n in old if old[n] != new[n]]:
            message = "queue %r starts afresh, with no estimate and no history: %s"
            log.warning(message, after.id, ", ".join(changes))
