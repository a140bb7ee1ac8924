"""A bounded, seeded fuzzing run of the readers. It is no part of the test suite.

    python -m tests.readers.fuzz --cases 20000 --seed 0

Each case damages a sound file and adds random options. It must end within seconds, in sound traces
or an `InputError`, and with no Python warning. The files of the others are kept, and named.
"""

import argparse
import re
import signal
import sys
import traceback
import warnings
from pathlib import Path
from random import Random
from tempfile import mkdtemp

import numpy as np

from queueping import InputError
from queueping_agents.sources import SourceOptions, open_source
from queueping_agents.sources.overview import describe
from tests.readers import shapes
from tests.readers.test_sumo import FCD, FCD_CSV, PARKING

HANG_S = 10
PIECES = [
    *',;|\t \n\r"\0-.:/[]{}<>%',
    *("", "0", "-1", "00", "0850", "24:00", "99", "1e308", "1e18", "-1e18", "nan", "9" * 30, "²٣"),
    *(
        "NULL",
        "None",
        "Total",
        "Z",
        "+25:00",
        " PM",
        " EST",
        "1h",
        "P9999999D",
        "\ufeff",
        "\\ud800",
    ),
    *("0001-01-01", "9999-12-31 23:59:59", "01/02/03", "2024-10-27 02:30", "1899-12-30 ", "Jan"),
    *("arrival", "departure", "start", "wait", "date", "day", "joined", "served", "[]", "{}"),
]
COLUMNS = ["1", "2", "3", "4", "arrival", "departure", "date", "who", "", "%"]
VALUES = ["2", "0,5", "test", "", "22:30", "2024-03-18", "03/04/24 1:00Z", "1e999", "5 min"]
OPERATORS = ["=", "!=", "<", ">="]
OPTIONS = {
    **{f"{role}_column": COLUMNS for role in ("arrival", "departure", "wait", "service")},
    **{f"{role}_column": COLUMNS for role in ("queue", "date", "departure_date", "time")},
    "where": [
        [column + sign + value] for column in COLUMNS for sign in OPERATORS for value in VALUES
    ],
    "time_unit": ["ns", "s", "min", "d", "hhmm", "hh.mm", "hhmmss"],
    "wait_unit": ["ms", "min", "d"],
    "days": ["one", "in-order"],
    "unfinished": ["skip", "keep"],
    "date_order": ["dmy", "mdy", "ymd"],
    "decimal": ["point", "comma"],
    "timezone": ["Europe/Rome", "America/Sao_Paulo"],
    "separator": [",", "space", ":"],
    "encoding": ["utf-16", "cp932", "utf-7"],
    "sheet": ["Sheet", "data.rows"],
}


def damaged(content, random):
    if not content.isascii() and random.random() < 0.7:  # A checksum would stop most of these.
        return content
    tokens = re.split(rb"([,;|\t\n\"])", content)
    for _ in range(random.choice([0, 0, 0, 1, 1, 2, 5, 20])):
        at = max(random.randrange(len(tokens)) for _ in range(2))  # The header is hit less.
        piece = random.choice(PIECES).encode()
        cut = random.randint(0, len(tokens[at]))
        tokens[at : at + 1] = random.choice(
            [
                [piece],
                [piece],
                [random.choice(tokens)],
                [tokens[at][:cut] + piece + tokens[at][cut + 1 :]],
                [tokens[at][:cut] + random.randbytes(1) + tokens[at][cut + 1 :]],
                [tokens[at] * random.choice([2, 3000])] if len(tokens[at]) < 99 else [b""],
            ]
        )
    return b"".join(tokens[: random.randint(1, len(tokens))] if random.random() < 0.1 else tokens)


def case(random):
    if random.random() < 0.05:
        content = random.choice([FCD, FCD_CSV, PARKING]).encode()
        return {"fcd": damaged(content, random)}, random.choice([{}, {"edge": ["a"]}])
    queue = shapes.random_queue(random, random.choice([1, 2, 6, 12, 30]))
    if random.random() < 0.1:
        files, options = shapes.shape(queue, random.choice([*shapes.STANDARDS]))
    else:
        rows, options = random.choice([*shapes.TABLES.values()])(queue)
        rows = [list(row) for row in rows]
        for _ in range(random.choice([0, 0, 1, 3])):  # Damage that no packing hides.
            row = random.choice(rows[1:])
            row[random.randrange(len(row))] = random.choice(PIECES).replace("\0", "")
        if random.random() < 0.1:  # A whole column of one thing, or of few.
            at, few = random.randrange(len(rows[0])), random.sample(PIECES, random.randint(1, 2))
            for row in rows[1:]:
                row[at] = random.choice(few).replace("\0", "")
        if random.random() < 0.1:  # A column that is mostly empty.
            at = random.randrange(len(rows[0]))
            for row in rows[2:]:
                row[at] = ""
            rows[1][random.randrange(len(rows[0]))] = random.choice(["1e999", "", "9:99", "7"])
        if random.random() < 0.2:
            name, few = (
                random.choice(["start", "wait", "date", "day", "week", "x"]),
                random.sample(PIECES + VALUES, 3),
            )
            rows = [[*row, random.choice(few).replace("\0", "")] for row in rows]
            rows[0][-1] = name
        write = random.choice([shapes.CONTAINERS["csv"]] * 8 + [*shapes.CONTAINERS.values()])
        files = {f"log-{at}": content for at, content in enumerate(write(rows))}
    names = random.sample([*OPTIONS], random.choice([0, 0, 0, 1, 1, 2]))
    names += ["where"] * (random.random() < 0.15)
    options = options | {name: random.choice(OPTIONS[name]) for name in names}
    options["bad_rows"] = random.choice(["refuse", "skip", "skip"])
    return {name: damaged(content, random) for name, content in files.items()}, options


def check(paths, options):
    source = open_source(paths, SourceOptions(**options))
    for trace in source.queues.values():
        assert len(trace)
        assert np.isfinite(trace.departure_s).all()
        assert (np.diff(trace.arrival_s) >= 0).all()
        assert (trace.departure_s >= trace.arrival_s).all()
    "\n".join([*source.notes, *describe(source, 60)]).encode()
    source.on_grid(60)


def hang(*_):
    raise KeyboardInterrupt("a hang")  # No reader catches this one.


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--cases", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    warnings.simplefilter("error")
    signal.signal(signal.SIGPROF, hang)
    folder, found, refused = Path(mkdtemp(prefix="queueping-fuzz-")), set(), 0
    for number in range(given.cases):
        files, options = case(Random(f"{given.seed} {number}"))
        paths = [folder / f"{number}-{name}" for name in files]
        for path, content in zip(paths, files.values(), strict=True):
            path.write_bytes(content)
        signal.setitimer(signal.ITIMER_PROF, HANG_S)
        try:
            check(paths, options)
        except InputError:
            refused += 1
        except (Exception, KeyboardInterrupt) as error:
            if not error.args and isinstance(error, KeyboardInterrupt):
                raise
            frames = traceback.extract_tb(error.__traceback__)
            ours = [frame for frame in frames if "queueping_agents" in frame.filename]
            frame = (ours or frames)[-1]
            if (place := f"{Path(frame.filename).name}:{frame.lineno}") not in found:
                found.add(place)
                print(f"{place}: {error!r:.200} on {paths[0]} with {options}", flush=True)
                continue
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
        for path in paths:
            path.unlink()
    print(f"{given.cases:,} cases, {refused:,} refused, {len(found)} faults")
    if found:
        sys.exit(1)
    folder.rmdir()


if __name__ == "__main__":
    main()
