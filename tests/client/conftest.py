from types import SimpleNamespace

import pytest

from queueping_agents.client import Client, client, connection, engine, member
from tests.client.scripted import Script


@pytest.fixture(autouse=True)
def patience(monkeypatch):
    """A busy machine may need more than the 2 s that a client allows itself unless told."""
    for method in (Client.flush, Client.close, Client.aflush, Client.aclose):
        monkeypatch.setattr(method, "__defaults__", (60,))
    monkeypatch.setattr(client, "FLUSH_TIMEOUT_S", 60)
    monkeypatch.setattr(engine, "_GRACE_S", 60)


@pytest.fixture
def script():
    return Script()


@pytest.fixture
def quick_retries(monkeypatch):
    monkeypatch.setattr(connection, "FIRST_PAUSE_S", 0.002)
    monkeypatch.setattr(connection, "LONGEST_PAUSE_S", 0.02)


@pytest.fixture
def using(monkeypatch):
    """`using(rule)` gives the next member that rule, whatever its settings."""

    def use(rule):
        policy = SimpleNamespace(rule=lambda _random: rule)
        monkeypatch.setattr(member, "policy_for", lambda _settings: policy)
        return rule

    return use
