"""The registry of policies. A new policy is one module and one line here."""

from __future__ import annotations

from functools import lru_cache

from queueping.policies.base import Policy
from queueping.policies.pico import Pico
from queueping.policies.poa import (
    ConstantArrivals,
    ConstantDepartures,
    PoissonArrivals,
    PoissonDepartures,
)
from queueping.policies.scout import Scout
from queueping.settings import DEFAULT_POLICY as DEFAULT_POLICY
from queueping.settings import REGISTRY, QueueSettings

_REGISTERED: tuple[type[Policy], ...] = (
    Scout,
    ConstantDepartures,
    PoissonDepartures,
    ConstantArrivals,
    PoissonArrivals,
    Pico,
)

POLICIES: dict[str, type[Policy]] = REGISTRY
POLICIES.update((policy.name, policy) for policy in _REGISTERED)


@lru_cache(maxsize=1024)
def policy_for(settings: QueueSettings) -> Policy:
    """The policy that `settings` name. It holds no state, so queues may share it."""
    return POLICIES[settings.policy](settings)
