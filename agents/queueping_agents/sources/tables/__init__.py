"""Logs with a row for each member or each event, in the forms that people keep them.

`formats` turns a file into rows, `layout` finds the columns that matter, and `gathering` makes them
the `cells` of one log. `where` chooses among its rows and `times` reads their times. `members` or
`events` makes `visits` of them, and `queues` the traces. `reader` runs these in turn.
"""
