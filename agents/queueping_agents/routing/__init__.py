"""The closed loop: members choose routes by estimates that their own pings make.

names        the routings: the advice, and its baselines
routers      how each picks a route
hindsight    the search for the best fixed split
voices       the members' pings
trial        one run, a step at a time, for a simulated server or a real one
simulation   the simulated one
outcome      delays and messages; `plot` draws them
"""
