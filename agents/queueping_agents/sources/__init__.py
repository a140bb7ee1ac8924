"""Where queues come from: made up (`synthetic`), or read from logs (`tables`) or traffic (`roads`).

One rule holds for every file: it gives the result of its clean form, or an `InputError` that names
the line and the option that settles the doubt. Whatever is left out is counted in the notes.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from queueping_agents.sources.options import SourceOptions

if TYPE_CHECKING:
    from queueping_agents.sources.opening import open_source
    from queueping_agents.trace import Grid, Source, Trace

__all__ = ["Grid", "Source", "SourceOptions", "Trace", "open_source"]


def __getattr__(name: str) -> Any:
    """Load numpy at first use: the command line's help needs only the options."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "sources.opening" if name == "open_source" else "trace"
    return getattr(import_module(f"queueping_agents.{home}"), name)
