"""The HTTP interface. `gateway` hands each request to `fast_routes` or FastAPI. Only a ping that
takes the `shortcut` and succeeds does not pass it.

fast_routes   /ping, /pings, /estimate
reads         /estimates, /history
routing       /route, and its page /lanes
stream        /stream
admin         /queues/{id}
members       /client.js, /join, /poster
pages         the dashboard, /docs, the probes, and /metrics, which `metrics` counts and renders

The rest is what routes share: `context`, `access`, `cors`, `query`, `wire` and `assets` to answer
requests, `openapi` and `reference` to describe them.
"""
