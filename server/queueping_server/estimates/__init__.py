"""From a queue's state to what reads answer.

rows         one queue at one time
history      rows at past times
advice       shares for routes through several queues
events       rows as server-sent events
long_reads   making many rows without holding up pings
"""
