"""Forks as a preloading web server does: before any request, in mid-request, and after one."""

import os
import sys
import warnings

from queueping import QueueSettings
from queueping_agents.client import Client
from tests.client.hosts import ALWAYS, URL

warnings.filterwarnings("ignore", ".*fork", DeprecationWarning)

EVERY_STEP = QueueSettings(policy="pico", epsilon=1e-4, step_s=3_600)
HALF = QueueSettings(policy="poa-constant-arrivals", epsilon=0.008)  # from place 1,000 or so


def fork(name):
    if child := os.fork():
        return child
    assert client.stats.accepted == client.stats.pending == 0
    for visit in visits:
        visit.update(1)
        visit.leave()
    for position in range(1_000, 1_060):
        client.join(position, queue=name, settings=HALF)
    assert client.flush(60)
    client.close(60)
    sys.exit()


client, visits = Client(URL, seed=1), []
children = [fork("before")]
visits.append(client.join(7, settings=EVERY_STEP))
children.append(fork("during"))
assert client.flush(60)
children.append(fork("after"))
assert [os.waitpid(child, 0)[1] for child in children] == [0, 0, 0]
client.join(8, settings=ALWAYS)
client.close(60)
