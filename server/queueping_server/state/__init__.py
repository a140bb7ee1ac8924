"""The queues, as every replica computes them from the same log.

A request becomes part of a record. Once the store has committed that record, it is applied to a
table in memory, and reads are answered from the table. So the order of the log settles every
race, whether between requests or between replicas.

    Queues ── Partition ─┬─ Table ── Queue     what the log adds up to
                         ├─ Checkpoint         moves it to the store's rows and history
                         ├─ Health             what is wrong with the store
                         └─ Store

`settings` says what a change of settings keeps, and `clock` what a wrong clock may not do.
"""
