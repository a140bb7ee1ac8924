"""How `make bench` judges today's code beside the release."""

from benchmarks.table import contender_table
from benchmarks.wrk import Sample


def test_each_pairing_is_a_ratio_of_its_own_and_the_median_decides():
    def pairings(*rates):
        return [(Sample(today, 1, 3), Sample(release, 1, 2)) for today, release in rates]

    rounds = {name: [Sample(1, 1, 1)] for name in ("peer", "kept", "lost")}
    pairs = {
        "kept": pairings((90, 100), (10, 20), (300, 200)),
        "lost": pairings((89, 100), (100, 200), (300, 20)),
    }
    lines = contender_table(rounds, pairs).splitlines()[2:]
    assert [[cell.strip() for cell in line.split("|")[5:7]] for line in lines] == [
        ["", ""],
        ["0.90 (0.50 to 1.50)", "1.50"],
        ["0.89 (0.50 to 15.00) **missed**", "1.50"],
    ]
    assert "release" not in contender_table(rounds, {})
