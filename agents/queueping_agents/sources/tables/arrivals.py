"""A table's arrivals alone, for a queue whose departures are made up."""

from contextlib import ExitStack
from pathlib import Path

from queueping_agents.sources.files import head
from queueping_agents.sources.foreign import refuse_foreign
from queueping_agents.sources.inputs import named, open_input
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables.reader import read_log
from queueping_agents.trace import Floats


def read_arrivals(path: Path, options: SourceOptions) -> tuple[Floats, list[str]]:
    """Seconds in order, and notes. The table needs no other column. An error names the file."""
    with ExitStack() as cleanup:
        file = open_input(str(path), cleanup)
        with named(file.name):
            refuse_foreign(head(file.path))
            log = read_log([file], options, needs_end=False)
    (trace,) = log.queues.values()
    return trace.arrival_s, log.notes
