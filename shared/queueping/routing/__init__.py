"""Which route to take: a split by capacity, leant towards the short waits as far as the lag allows.

Sending everyone to the line that looks best makes a herd, because advice only shows in an estimate
after a *lag*: the way there, and the time until a ping tells. So

    share ∝ capacity × (3 × lag + wait)⁻³

With a long lag that is a split by capacity, and with none it favours the least wait strongly. It is
waits in proportion that count, so the advice is firm where a line is about to stand idle, which is
the one way that routing can lose service. It is mild among long lines, where estimates are rough
and nothing is at stake yet. Scaling the response by the lag is from Dahlin, "Interpreting Stale
Load Information", 2000.

    routes     the question, and its limits
    lines      each line's capacity and wait, as far as its `Outlook` can be believed
    crossing   each route's capacity, where routes pass several lines or share them
    shares     the formula
"""

from queueping.routing.routes import Route
from queueping.routing.shares import advise

__all__ = ["Route", "advise"]
