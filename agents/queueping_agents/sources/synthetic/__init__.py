"""Made-up queues: single workloads, and networks of them."""
