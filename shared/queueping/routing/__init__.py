"""Which route to take: shares that level the delays, allowing for who follows the advice meanwhile.

Sending everyone to the line that looks best makes a herd, because the advice only shows in a line's
estimate after a *lag*: the travel there, the waits on the way, and the time until a ping tells. So
each line is taken for a fluid that is fed by its share for that long, and its cost is the wait that
it would then have:

    cost = max(0, wait + lag × (load − 1)) + load / rate

Its `load` is its share over the share that its rate is due, so at 1 it neither grows nor shrinks.
The shares are those at which every route in use costs the same, and no unused route costs less.
With no lag that is the least expected wait. With a long one it is a split by capacity. The idea is
from Dahlin, "Interpreting Stale Load Information", 2000.

    routes      the question, and its limits
    lines       each line's wait and rate, as far as its `Outlook` can be believed
    levelling   the shares
"""

from queueping.routing.levelling import advise
from queueping.routing.routes import MAX_PATH, MAX_ROUTES, MAX_TRAVEL_S, BadRoutes, Route, routes_of

__all__ = ["MAX_PATH", "MAX_ROUTES", "MAX_TRAVEL_S", "BadRoutes", "Route", "advise", "routes_of"]
