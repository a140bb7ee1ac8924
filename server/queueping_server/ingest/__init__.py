"""From a request's body to a commit. Every check comes before the first write.

parsing     from bytes to valid pings
additions   from a ping to what the log holds
pool        the single pings of one turn of the event loop, taken together
alone       a batch, or a ping that the pool hands back: new queues, retries, and refusals
"""
