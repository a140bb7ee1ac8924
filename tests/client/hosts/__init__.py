"""Programs that embed the client in the ways that need a process of their own.

Each takes the server's address as its last argument.
"""

import sys

from queueping import QueueSettings

URL = sys.argv[-1]

# Everyone in the first 40 places pings on arrival, and never again.
ALWAYS = QueueSettings(policy="poa-constant-arrivals", epsilon=0.1)
