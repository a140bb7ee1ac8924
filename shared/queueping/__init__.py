"""What members and servers share: wire messages, queue settings and the policies.

Nothing here does I/O, reads a clock or uses global randomness. Times are passed in, and a rule
draws from the generator that it is given.
"""

from queueping.errors import InputError, QueuepingError
from queueping.messages import Ping
from queueping.policies import POLICIES, policy_for
from queueping.policies.base import (
    EMPTY,
    Estimate,
    Forecast,
    Outlook,
    PingLike,
    Policy,
    Report,
    Rule,
    Summary,
)
from queueping.settings import QueueSettings

__version__ = "1.1.0"

__all__ = [
    "EMPTY",
    "POLICIES",
    "Estimate",
    "Forecast",
    "InputError",
    "Outlook",
    "Ping",
    "PingLike",
    "Policy",
    "QueueSettings",
    "QueuepingError",
    "Report",
    "Rule",
    "Summary",
    "policy_for",
]
