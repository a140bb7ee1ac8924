"""How a partition's store is doing. Each trouble is logged when it begins, and not at each try."""

import logging
import math
import time

from queueping import QueuepingError
from queueping_server.errors import StoreFull

log = logging.getLogger("queueping")

_REMINDER_GAP_S = 60.0


class Health:
    def __init__(self) -> None:
        self.failure: type[Exception] | None = None  # of the last commit
        self.can_save = True
        self._misdated_at = -math.inf

    @property
    def is_full(self) -> bool:
        return self.failure is StoreFull

    @property
    def is_up(self) -> bool:
        return self.can_save and not self.failure

    def note_failure(self, error: Exception) -> None:
        if not self.failure or self.is_full != isinstance(error, StoreFull):
            _log("%s", error)
        self.failure = type(error)

    def note_write(self) -> None:
        if self.failure:
            log.warning("the store is taking writes again")
            self.failure = None

    def note_save(self, error: Exception | None) -> None:
        if error and self.can_save:
            _log("cannot write a checkpoint, so the log grows and no history is saved: %s", error)
        self.can_save = error is None

    def note_misdated(self) -> None:
        if time.monotonic() - self._misdated_at >= _REMINDER_GAP_S:
            self._misdated_at = time.monotonic()
            log.warning(
                "pings dated in the future are giving way to new ones: "
                "the clock has gone back, or replicas' clocks differ"
            )


def _log(message: str, error: Exception) -> None:
    log.error(message, error, exc_info=None if isinstance(error, QueuepingError) else error)
