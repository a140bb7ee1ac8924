"""The passage on what was read."""

import pytest

from queueping_agents.sources import open_source
from queueping_agents.sources.overview import describe


def test_the_passage_has_every_figure(read):
    rows = ("09:00,2024-03-18 09:10", "09:05,2024-03-18 09:25", "09:10,2024-03-18 09:20")
    table = "arrival,departure\n" + "".join(f"2024-03-18 {row}\n" for row in rows)
    assert describe(read.source(table), 30)[0] == (
        "Read 3 members, from 2024-03-18 09:00:00 to 2024-03-18 09:25:00 (25 min). "
        "The mean length is 1.6 and the greatest 2. A typical wait is 10 min, and the step is 30 s."
    )


@pytest.mark.parametrize(
    ("row", "options", "span"),
    [
        ("5,12.5", {}, "second 5 to second 12.5"),
        ("23:50,0:10", {}, "23:50:00 to 00:10:00 on day 2"),
        ("1710752400000,1710752460000", {}, "2024-03-18 09:00:00 to 2024-03-18 09:01:00"),
        ("45369.375,45369.5", {"time_unit": "d"}, "2024-03-18 09:00:00 to 2024-03-18 12:00:00"),
        ("2024-03-18T10:00+01:00,2024-03-18T10:00Z", {}, "2024-03-18 09:00:00 UTC to"),
        ("2024-07-01 09:00,2024-07-02", {"timezone": "Europe/Rome"}, "2024-07-01 09:00:00 CEST"),
    ],
)
def test_times_are_shown_on_the_logs_own_clock(read, row, options, span):
    assert f"from {span}" in describe(read.source(f"arrival,departure\n{row}\n", **options), 1)[0]


def test_the_passage_agrees_with_the_grid():
    source = open_source("mm1")
    lengths = source.on_grid(0.01)["default"].lengths
    (passage,) = describe(source, 1)
    assert f"The mean length is {lengths.mean():.3g} and the greatest {lengths.max()}." in passage


def test_a_long_step_and_thin_data_warn(read):
    assert describe(open_source("mm1"), 60)[1].endswith("seen once or never; try --step 6")
    few = read.source("arrival,departure\n0,50\n")
    assert "fewer than 200 members, the data is too thin" in describe(few, 1)[1]
    brief = read.source("arrival,departure\n" + "0,50\n" * 200)
    assert "under 10 typical waits, the data is too thin" in describe(brief, 1)[1]
