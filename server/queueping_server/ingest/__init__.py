"""From a request's body to a commit. Every check comes before the first write.

parsing        from bytes to valid pings
ping_time      when each happened
additions      from a ping to what the log holds
single_pings   the ordinary single pings of one turn of the event loop, taken together
any_request    all else: batches, new queues, retries, and refusals
"""
