"""Workbooks, JSON, sacct and the Standard Workload Format."""

import gzip
import io
import json
from datetime import datetime, timedelta

import openpyxl
import pytest


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_a_workbook_with_dates_durations_and_a_cover_sheet(read):
    rows = [
        ["Gate report"],
        [],
        ["Gate", "Arrival", "Wait"],
        [3.0, datetime(2024, 3, 1, 8), timedelta(seconds=90)],
        [4, datetime(2024, 3, 1, 8, 0, 1), timedelta(seconds=5)],
        [3, datetime(2024, 3, 1, 8, 0, 7), timedelta(days=1)],
    ]
    content = workbook(Cover=[["Read me"]], Data=rows, Empty=[])
    assert read(content, where=["gate=3"]) == [(0, 90), (7, 86_407)]
    assert "read the sheet 'Data'" in read.notes(content)


def test_two_sheets_of_members_need_a_choice(read):
    header = ["arrival", "departure"]
    content = workbook(March=[header, [0, 1.125]], April=[header, [0, 2], [5, 3]])
    assert "--sheet" in read.error(content)
    assert read(content, sheet="march") == [(0, 1.125)]
    assert "row 3: the departure" in read.error(content, sheet="April")
    assert "'March', 'April'" in read.error(content, sheet="May")
    assert "not a readable xlsx" in read.error(content[:-40])


RECORDS = [
    {"job": {"queue": "a"}, "arrival": 0, "departure": 4.5},
    {"departure": "7", "arrival": 2, "job": {"queue": "a"}, "tags": [1]},
    {"arrival": 3, "departure": None, "job": {"queue": "a"}},
    {"arrival": 3, "departure": 9, "job": {"queue": "\ud800"}},
]
LINES = "\n".join(map(json.dumps, RECORDS))


@pytest.mark.parametrize(
    "content",
    [LINES, LINES.encode("utf-16"), gzip.compress(LINES.encode()), json.dumps(RECORDS, indent=2)],
    ids=["lines", "utf-16", "gzip", "array"],
)
def test_json_is_known_by_its_content(read, content):
    assert read(content, "log", where=["job.queue=a"]) == [(0, 4.5), (2, 7)]
    assert "skipped 1 row" in read.notes(content, "log")


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"arrival": 1,', "line 5 is not JSON"),
        ("7", "line 5 is not a JSON object"),
        ('{"arrival": 1, "departure": true}', "'true' on line 5"),
        ("[" * 100_000, "line 5 is nested too deeply"),
    ],
    ids=["cut", "number", "boolean", "nested"],
)
def test_a_bad_record_names_its_line(read, line, cause):
    assert cause in read.error(f"{LINES}\n{line}\n")


SACCT = """\
JobID|JobName|Partition|Submit|Start|End
7|"quoted|gpu|2024-03-01T08:00:00|2024-03-01T08:10:00|2024-03-01T09:00:00
7.batch|batch||2024-03-01T08:10:00|2024-03-01T08:10:00|2024-03-01T09:00:00
7.0|step||2024-03-01T08:10:01|2024-03-01T08:10:01|2024-03-01T09:00:00
8_1|a,1,2;3|cpu|2024-03-01T08:01:00|2024-03-01T08:30:00|Unknown
9|gone|cpu|2024-03-01T08:02:00|None|2024-03-01T08:03:00
10_[1-4]|pending|cpu|2024-03-01T08:03:00|Unknown|Unknown
"""


@pytest.mark.parametrize(
    "content",
    [SACCT, SACCT.replace("\n", "|\n"), SACCT.replace("a,1", "a|1")],
    ids=["-P", "-p", "|"],
)
def test_sacct_needs_no_options(read, content):
    assert read(content) == [(0, 600), (60, 1800)]
    assert read(content, where=["Partition=cpu"]) == [(0, 1740)]
    notes = read.notes(content)
    assert "skipped 2 rows (from line 3): job steps are not jobs" in notes
    assert "skipped 2 rows (from line 6): no time in column 'Start'" in notes


def test_a_row_split_by_a_line_break_is_not_read_from_the_wrong_columns(read):
    content = SACCT.replace('"quoted', "two\nlines")
    assert read(content) == [(0, 1740)]
    assert "skipped 2 rows (from line 2): fewer cells than the header" in read.notes(content)


def test_sacct_without_its_header_still_has_no_steps(read):
    content = SACCT.partition("\n")[2]
    assert read(content, arrival_column="4", departure_column="5") == [(0, 600), (60, 1800)]


def swf(job, submit, wait, queue, tail=""):
    return f"  {job}  {submit}\t{wait} 50 1 -1 -1 1 100 -1 1 1 1 1 {queue} -1 -1 -1{tail}\n"


@pytest.mark.parametrize("name", ["jobs.swf", "jobs.txt"])
def test_swf_needs_no_options(read, name):
    content = "; Computer: a, b; c\n;\n" * 300
    content += swf(1, 0, 10, 1, " {1,2,3} fast") + swf(2, 5, 20, 2) + swf(3, 7, -1, 1)
    assert read(content, name) == [(0, 10), (5, 25)]
    assert "skipped 1 row (line 603): no time in column 'wait'" in read.notes(content, name)
    assert read(content, name, where=["queue=2"]) == [(0, 20)]
    assert read(content, name, arrival_column="2", wait_column="3", where=["20=fast"]) == [(0, 10)]


def test_the_parts_of_an_swf_job_are_not_jobs(read):
    def line(job, submit, wait, status):
        return f"{job} {submit} {wait} 50 1 -1 -1 1 100 -1 {status} 1 1 1 1 -1 -1 -1\n"

    summed_up = line(1, 0, 10, 1) + line(1, 0, 10, 2) + line(1, 30, 5, 3)
    summed_up_last = line(2, 4, 7, 2) + line(2, 40, 5, 4) + line(2, 4, 7, 0)
    only_in_parts = line(3, 6, 20, 2) + line(3, 50, 5, 3)
    content = summed_up + summed_up_last + only_in_parts
    assert read(content) == [(0, 10), (4, 11), (6, 26)]
    assert "skipped 5 rows (from line 2): parts of a job" in read.notes(content)


A, B = '{"arrival": 0, "departure": 5}', '{"arrival": 1, "departure": 6}'


@pytest.mark.parametrize(
    "content",
    [
        f'{{"errors": [{{"code": 1}}], "data": {{"jobs": [{A}, {B}]}}}}',
        f'{{"jobs": [{A}]}}\n{{"jobs": [{B}]}}\n',
        f'{{\n"jobs": [{A}]\n}}{{\n"jobs": [{B}]\n}}',
        f"[{A}][{B}]",
        '{"arrival": {"0": 0, "1": 1}, "departure": {"0": 5, "1": 6}}',
        '{"columns": ["arrival", "departure"], "data": [[0, 5], [1, 6]]}',
    ],
    ids=["nested", "pages", "indented pages", "pages of arrays", "by column", "split"],
)
def test_records_inside_json(read, content):
    assert read(content, "log") == [(0, 5), (1, 6)]


def test_two_arrays_of_members_need_a_choice(read):
    content = f'{{"open": [{A}], "closed": [{B}, {B}]}}'
    assert "the arrays 'open', 'closed' each hold a trace; give --sheet" in read.error(content)
    assert len(read(content, sheet="closed")) == 2
