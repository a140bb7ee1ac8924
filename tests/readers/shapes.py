"""One queue, written in every shape that the readers take."""

import bz2
import csv
import gzip
import io
import json
import lzma
import zipfile
from datetime import UTC, datetime, timedelta
from random import Random
from typing import NamedTuple

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq

START = datetime(2024, 3, 17, 22)
EVENTS = {"arrival_event": ["joined"], "departure_event": ["served", "gave up"]}


class Shape(NamedTuple):
    files: dict[str, bytes]
    options: dict


def random_queue(random: Random, members=40):
    """(arrival, departure) in whole minutes from 22:00. It passes midnight, and some overtake."""
    arrival_s, queue = 0, []
    for _ in range(members):
        queue.append((arrival_s, arrival_s + 60 * random.choice([0, *range(1, 90)])))
        arrival_s += 60 * random.randint(1, 12)
    return queue


def moment(time_s):
    return START + timedelta(seconds=time_s)


def unix(time_s):
    return int(moment(time_s).replace(tzinfo=UTC).timestamp())


def spelled(pattern):
    return lambda time_s: moment(time_s).strftime(pattern)


# A table's rows from a queue: the header and the members, with the options that they need.


def two_times(spell, header=("arrival", "departure"), **options):
    return lambda queue: ([header, *([spell(a), spell(d)] for a, d in queue)], options)


def waits(name, spell, **options):
    return lambda queue: (
        [["arrival", name], *([moment(a), spell(d - a)] for a, d in queue)],
        options,
    )


def dated(day, clock, **options):
    return lambda queue: (
        [["Date", "arrival", "departure"], *([day(a), clock(a), clock(d)] for a, d in queue)],
        options,
    )


def two_dates(queue):
    day, clock = spelled("%d.%m.%Y"), spelled("%H:%M")
    rows = ([day(a), clock(a), day(d), clock(d)] for a, d in queue)
    header = ["Arrival date", "Arrival time", "Departure date", "Departure time"]
    return [header, *rows], {"date_column": "arrival date"}


def among_others(queue):
    rows = [[moment(a), moment(d), "real", 2 + a % 7] for a, d in queue]
    rows[3:3] = [[moment(0), moment(9), "test", 5], [moment(5), "soon", "real", 1]]
    header = ["arrival", "departure", "kind", "rank"]
    return [header, *rows], {"where": ["kind!=test", "rank>=2"]}


def with_bad_rows(queue):
    rows, _ = two_times(moment)(queue)
    rows[5:5] = [[moment(90), moment(30)], ["1970-01-01 00:00:00", moment(0)], [moment(0), "1O:00"]]
    return rows, {"bad_rows": "skip"}


def still_waiting(queue):
    """Whoever leaves last does so as the log ends, which a visit of no time marks."""
    end_s = max(d for _, d in queue)
    rows = [["joined", moment(a), at] for at, (a, _) in enumerate(queue)]
    rows += [["served", moment(d), at] for at, (_, d) in enumerate(queue) if d < end_s]
    rows.append(["closed", moment(end_s), ""])
    options = {"arrival_event": "joined", "departure_event": "served", "unfinished": "keep"}
    return [["event", "time", "member"], *rows], options


def events(spell, order):
    def table(queue):
        rows = [(a, f"c{at}", "joined") for at, (a, _) in enumerate(queue)]
        rows += [(a, f"c{at}", "greeted") for at, (a, _) in enumerate(queue)]
        rows += [
            (d, f"c{at}", "served" if at % 5 else "gave up") for at, (_, d) in enumerate(queue)
        ]
        rows = [[who, what, spell(time_s)] for time_s, who, what in order(rows)]
        columns = {"member_column": "who", "event_column": "2", "time_column": "When"}
        return [["who", "what", "when"], *rows], EVENTS | columns

    return table


TABLES = {
    "seconds": two_times(int),
    "minutes": two_times(lambda time_s: time_s // 60, ("arrival (min)", "departure (min)")),
    "unix milliseconds": two_times(lambda time_s: 1000 * unix(time_s)),
    "timestamps": two_times(moment),
    "US timestamps": two_times(spelled("%m/%d/%Y %I:%M %p")),
    "times of day": two_times(lambda time_s: moment(time_s).time()),
    "hhmm": two_times(spelled("%H%M")),
    "hh.mm": two_times(spelled("%H.%M"), time_unit="hh.mm"),
    "hhmmss": two_times(lambda time_s: int(spelled("%H%M%S")(time_s)), time_unit="hhmmss"),
    "a date column": dated(lambda time_s: moment(time_s).date(), lambda s: moment(s).time()),
    "a date in digits": dated(lambda time_s: int(spelled("%Y%m%d")(time_s)), spelled("%I:%M %p")),
    "a date in words": dated(spelled("%d %b %Y"), spelled("%H%M")),
    "two date columns": two_dates,
    "waits in minutes": waits("Minutes waited", lambda wait_s: wait_s // 60),
    "waits as clocks": waits("wait", lambda wait_s: timedelta(seconds=wait_s)),
    "waits in words": waits("wait", lambda wait_s: f"{wait_s // 3600}h {wait_s // 60 % 60}m"),
    "among others": among_others,
    "with bad rows": with_bad_rows,
    "events": events(moment, sorted),
    "events, newest first": events(unix, lambda rows: sorted(rows, reverse=True)),
    "events by member": events(moment, lambda rows: sorted(rows, key=lambda row: row[1])),
    "events at times of day": events(spelled("%H:%M:%S"), sorted),
    "events, some unfinished": still_waiting,
}


# A file, or several, from a table's rows.


def text(rows, separator=",", encoding="utf-8"):
    csv.writer(content := io.StringIO(), delimiter=separator).writerows(rows)
    return content.getvalue().encode(encoding)


def records(rows):
    return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]


def as_json(value, **style):
    return json.dumps(value, default=str, **style).encode()


def zipped(**parts):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, part in parts.items():
            archive.writestr(zipfile.ZipInfo(name), part)
    return content.getvalue()


def workbook(rows, date_format=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
        if date_format and isinstance(row[0], datetime):
            book.active.cell(book.active.max_row, 1).number_format = date_format
    book.save(content := io.BytesIO())
    return content.getvalue()


def parquet(rows):
    def typed(values):
        return values if len(set(map(type, values))) == 1 else [*map(str, values)]

    columns = {name: typed(values) for name, *values in zip(*rows, strict=True)}
    pq.write_table(pa.table(columns), content := io.BytesIO())
    return content.getvalue()


def with_remarks(rows):
    return text([[*rows[0], "remark"], *([*row, 'said "two\nlines", 3 4'] for row in rows[1:])])


CONTAINERS = {
    "csv": lambda rows: [text(rows)],
    "semicolons in UTF-16": lambda rows: [text([["Front desk, March"], [], *rows], ";", "utf-16")],
    "tabs in gzip": lambda rows: [gzip.compress(text(rows, "\t"), mtime=0)],
    "bars in bzip2": lambda rows: [bz2.compress(text(rows, "|"))],
    "line breaks in cells": lambda rows: [with_remarks(rows)],
    "zip": lambda rows: [zipped(**{"log.csv": text(rows), "README.txt": b"A log."})],
    "JSON lines in xz": lambda rows: [lzma.compress(b"\n".join(map(as_json, records(rows))))],
    "JSON array": lambda rows: [as_json(records(rows))],
    "JSON object": lambda rows: [as_json({"page": 1, "data": {"rows": records(rows)}}, indent=1)],
    "JSON columns": lambda rows: [as_json({name: rest for name, *rest in zip(*rows, strict=True)})],
    "xlsx": lambda rows: [workbook(rows)],
    "Parquet": lambda rows: [parquet(rows)],
    "three files": lambda rows: [text(rows[:9]), b"", text([rows[0], *rows[9:]], ";")],
}


# Formats with columns of their own.


def swf(queue):
    rest = "50 1 -1 -1 1 100 -1 {} 1 1 1 1 -1 -1 -1"
    return "; Version: 2.2\n" + "".join(
        f"{job} {a} {d - a} {rest.format(status)}\n"
        for job, (a, d) in enumerate(queue, 1)
        for status in ((1, 2, 3) if job % 4 == 0 else (1,))
    )


def sacct(queue):
    return "JobID|Submit|Start\n" + "".join(
        f"{job}{step}|{moment(a).isoformat()}|{moment(d).isoformat()}\n"
        for job, (a, d) in enumerate(queue)
        for step in ("", ".batch")
    )


def pbs(queue):
    return "".join(
        f"03/18/2024 09:00:00;{kind};{job}.head;user=ann qtime={unix(a)} start={unix(d)}\n"
        for job, (a, d) in enumerate(queue)
        for kind in "SE"
    )


def asterisk(queue):
    rows = [(unix(a), call, "NONE|ENTERQUEUE||555|1") for call, (a, _) in enumerate(queue)]
    ends = ("SIP/7|CONNECT|3|1.2|1", "NONE|ABANDON|1|1|3")
    rows += [(unix(d), call, ends[call % 2]) for call, (_, d) in enumerate(queue)]
    lines = (f"{time}|{unix(0)}.{call}|sales|{rest}\n" for time, call, rest in sorted(rows))
    return f"{unix(0)}|NONE|NONE|NONE|QUEUESTART|\n" + "".join(lines)


STANDARDS = {each.__name__: each for each in (swf, sacct, pbs, asterisk)}


def shape(queue, table, container=None):
    if container is None:
        return Shape({"log": STANDARDS[table](queue).encode()}, {})
    rows, options = TABLES[table](queue)
    files = CONTAINERS[container](rows)
    return Shape({f"log-{at}": content for at, content in enumerate(files)}, options)
