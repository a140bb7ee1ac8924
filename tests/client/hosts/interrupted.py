"""A signal handler that leaves and closes, raised at each line that `update` and `join` run."""

import itertools
import signal
import sys

from queueping import QueuepingError, QueueSettings
from queueping_agents.client import Client
from tests.client.hosts import URL

EVERY_STEP = QueueSettings(policy="pico", epsilon=1e-4, step_s=3_600)


def is_interrupted(at_line):
    client = Client(URL)
    visit = client.join(9, settings=EVERY_STEP)
    lines = itertools.count()

    def handle(*_):
        visit.leave()
        client.close(60)

    def trace(frame, event, _argument):
        if "queueping_agents" not in frame.f_code.co_filename:
            return None
        if event == "line" and next(lines) == at_line:
            signal.raise_signal(signal.SIGTERM)
        return trace

    signal.signal(signal.SIGTERM, handle)
    assert client.flush(60)
    sys.settrace(trace)
    try:
        visit.update(1)
        client.join(10**6, queue="other", settings=QueueSettings(policy="poa-constant-arrivals"))
        visit.leave()
    except QueuepingError as error:
        assert "closed" in str(error)  # noqa: PT017
    sys.settrace(None)
    client.close(60)
    return next(lines) > at_line


print(sum(itertools.takewhile(bool, map(is_interrupted, itertools.count()))))
