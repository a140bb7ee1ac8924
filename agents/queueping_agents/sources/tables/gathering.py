"""From one or several files to the cells of one log."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import chain, islice

import numpy as np

from queueping import InputError
from queueping_agents.sources.files import listed, shown, tidy
from queueping_agents.sources.inputs import Input, named
from queueping_agents.sources.options import SourceOptions
from queueping_agents.sources.tables.cells import Cells, Column, Places
from queueping_agents.sources.tables.formats.detection import open_tables
from queueping_agents.sources.tables.layout import Layout, find_layout
from queueping_agents.sources.tables.picking import Picked, pick
from queueping_agents.sources.tables.plain import pick_plain
from queueping_agents.sources.tables.remarks import Remarks
from queueping_agents.sources.tables.rows import SAMPLE_ROWS, Omitted, Table
from queueping_agents.trace import MAX_MEMBERS


@dataclass(frozen=True)
class _Part:
    file: Input
    table: Table
    layout: Layout
    picked: Picked
    suffix: str
    """What follows a row's number, to name its file."""

    def meaning(self, role: str) -> object:
        at = self.layout.roles.get(role)
        return at is not None and (self.layout.ending, self.layout.units.get(at))


def gather(
    files: Sequence[Input], options: SourceOptions, remarks: Remarks, *, needs_end: bool = True
) -> tuple[Cells, Layout, Table]:
    """The cells of all the files, and the first one's layout and table."""
    parts: list[_Part] = []
    for file in files:
        with named(file.name if len(files) > 1 else ""), ExitStack() as cleanup:
            tables = open_tables(file, options, cleanup)
            if chosen := _choose(tables, options, remarks, needs_end=needs_end):
                parts.append(_read(file, *chosen, options, remarks, alone=len(files) == 1))
            else:
                remarks.note(f"{file.name} is empty")
        if sum(len(part.picked[0]) for part in parts) > MAX_MEMBERS:
            raise InputError(f"the log has over {MAX_MEMBERS:,} rows, which is the limit")
    if not parts:
        raise InputError("is empty" if len(files) == 1 else "every file is empty")
    parts = [part for part in parts if len(part.picked[0])] or parts[:1]
    return _joined(parts, remarks), parts[0].layout, parts[0].table


def _read(
    file: Input,
    table: Table,
    layout: Layout,
    options: SourceOptions,
    remarks: Remarks,
    *,
    alone: bool,
) -> _Part:
    for note in layout.notes:
        remarks.note(note)
    suffix = "" if alone else f" of {file.name}"

    def omit(number: int, row: Omitted) -> None:
        place = f"{table.row_word} {number}{suffix}"
        if row.is_bad:
            remarks.reject("a malformed row", f"{place} {row.reason}")
        else:
            remarks.skip(row.reason, place)

    may_be_plain = alone and table.separator == "," and not (options.decimal or options.encoding)
    plain = pick_plain(file.path, layout) if may_be_plain else None
    return _Part(file, table, layout, plain or pick(table, layout, omit), suffix)


def _choose(
    tables: dict[str, Table], options: SourceOptions, remarks: Remarks, *, needs_end: bool
) -> tuple[Table, Layout] | None:
    """The one table that has the wanted columns, from its first row of data on."""
    word = "array" if "" in tables else "sheet"
    if options.sheet is not None:
        if not (names := [name for name in tables if name]):
            raise InputError("--sheet applies only to a workbook, or to a JSON object's arrays")
        wanted = tidy(options.sheet).casefold()
        if not (
            tables := {name: tables[name] for name in names if tidy(name).casefold() == wanted}
        ):
            raise InputError(f"--sheet: no {shown(options.sheet)} among {listed(names)}")
    found: dict[str, tuple[Table, Layout]] = {}
    faults: list[str] = []
    for name, table in sorted(tables.items(), key=lambda item: item[1].is_second_choice):
        if found and table.is_second_choice:
            break
        filled = (row for row in table.rows if isinstance(row[1], Omitted) or tidy("".join(row[1])))
        if not (sample := list(islice(filled, SAMPLE_ROWS))):
            continue
        try:
            layout = find_layout(sample, table, options, needs_end=needs_end)
        except InputError as fault:
            number, first = sample[0]
            cause = str(fault)
            if isinstance(first, Omitted) and first.is_bad and not table.names:
                cause = f"{table.row_word} {number} {first.reason}"
            if not (faults and table.is_second_choice and not name):
                faults.append(
                    f"{word} {shown(name)}: {cause}" if name and len(tables) > 1 else cause
                )
        else:
            found[name] = replace(table, rows=chain(sample[layout.first_row :], table.rows)), layout
    if faults and not found:
        raise InputError("; ".join(faults[:3]))
    if len(found) > 1:
        raise InputError(f"the {word}s {listed(list(found))} each hold a trace; give --sheet")
    for name in found:
        if name and (faults or word == "array"):
            remarks.note(f"read the {word} {shown(name)}")
    return next(iter(found.values()), None)


def _joined(parts: list[_Part], remarks: Remarks) -> Cells:
    first = parts[0]
    roles = dict.fromkeys(role for part in parts for role in part.layout.roles)
    for role, part in ((role, part) for role in list(roles) for part in parts):
        if part.meaning(role) == first.meaning(role):
            continue
        if not role.startswith("other"):
            holder = first if role in first.layout.roles else part
            raise InputError(
                f"{first.file.name} and {part.file.name} do not agree on "
                f"{holder.layout.label(holder.layout.roles[role])}: one lacks it, or has it in "
                "another unit or meaning"
            )
        roles.pop(role, None)

    sizes = [len(part.picked[0]) for part in parts]
    places = Places(
        np.concatenate([part.picked[0] for part in parts]),
        np.repeat(np.arange(len(parts), dtype=np.int32), sizes),
        [(part.table.row_word, part.suffix) for part in parts],
    )

    def column(role: str) -> Column:
        layout, at = first.layout, first.layout.roles[role]
        pieces = [part.picked[1][part.layout.roles[role]] for part in parts]
        return Column(
            layout.label(at),
            pieces[0] if len(pieces) == 1 else np.concatenate(pieces),
            places,
            name=layout.names[at] if at < len(layout.names) else "",
            unit=layout.units.get(at),
            date_format=first.table.date_formats.get(at, ""),
        )

    columns = {role: column(role) for role in roles}
    return Cells(columns, places, remarks, first.table.separator, first.table.blanks)
