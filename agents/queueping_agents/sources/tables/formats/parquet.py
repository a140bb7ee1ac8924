"""A Parquet file as a table. It needs the `parquet` extra."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from typing import Any

from queueping import InputError
from queueping_agents.sources.files import blaming_file, open_bytes
from queueping_agents.sources.tables.rows import Row, Table
from queueping_agents.trace import MAX_MEMBERS

_BATCH_ROWS = 1 << 13


def is_parquet(start: bytes) -> bool:
    """A header such as PAR1,PAR2 starts alike, but is text."""
    return re.match(rb"PAR1.{0,60}[\0-\x08\x0e-\x1f]", start, re.DOTALL) is not None


def read_parquet(path: Path, cleanup: ExitStack, max_rows: float = MAX_MEMBERS) -> Table:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise InputError(
            "is a Parquet file; install the extra, with pip install 'queueping[parquet]', "
            "or save it as CSV"
        ) from None

    def flat(table: Any) -> Any:
        """Name a struct's fields as `outer.inner`, like JSON's."""
        while any(map(pa.types.is_struct, table.schema.types)):
            table = table.flatten()
        return table

    def texts(column: Any) -> list[str]:
        try:
            return list(column.cast(pa.string()).fill_null("").to_pylist())
        except (pa.ArrowNotImplementedError, pa.ArrowInvalid):  # lists, maps and bytes
            return ["[…]"] * len(column)

    def batches() -> Iterator[Iterator[Any]]:
        with blaming_file("Parquet file"):
            for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
                yield zip(*map(texts, flat(pa.Table.from_batches([batch])).columns), strict=True)

    content = cleanup.enter_context(open_bytes(path))
    with blaming_file("Parquet file"):
        file = pq.ParquetFile(content)
        if file.metadata.num_rows > max_rows:
            raise InputError(f"has over {max_rows:,} rows, which is the limit")
        schema = flat(file.schema_arrow.empty_table()).schema
        units = {
            at: kind.unit for at, kind in enumerate(schema.types) if pa.types.is_duration(kind)
        }
        rows: Iterator[Row] = enumerate(chain.from_iterable(batches()), 1)
        return Table(rows, "row", names=schema.names, units=units)
