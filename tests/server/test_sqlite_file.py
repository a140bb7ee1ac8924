"""Which files are opened, and which are refused untouched."""

import gzip
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from queueping import InputError
from tests.server.support import expected_length, some_pings, started

FIXTURES = Path(__file__).with_name("fixtures")
SCOUT_PINGS = some_pings("scout", 20, until=1_797_755_432, gap_s=2)  # the first in version 1
# Those of them that its last summary still holds, and the two that came later.
SCOUT_KEPT = [
    SCOUT_PINGS[-12],
    *SCOUT_PINGS[-10:],
    {"position": 69, "wait_s": 34, "time": 1_797_755_441},
    {"position": 411, "wait_s": 46, "time": 1_797_755_442},
]


@pytest.fixture
def file(tmp_path):
    """A copy of the version 1 file, under a name that is awkward in a URI."""
    file = tmp_path / "my queues #1?%.db"
    file.write_bytes(gzip.decompress((FIXTURES / "version-1.db.gz").read_bytes()))
    return file


def opened(file):
    return started(f"sqlite:///{file}", history_days=1e6, idle_days=1e6)


@pytest.mark.parametrize("version", [1, 2])
async def test_a_file_of_each_format_opens_with_its_settings_estimates_and_history(file, version):
    file.write_bytes(gzip.decompress((FIXTURES / f"version-{version}.db.gz").read_bytes()))
    async with opened(file) as api:
        for route, expected in json.loads(
            (FIXTURES / f"version-{version}.json").read_text()
        ).items():
            answer = (await api.get(route)).json()
            if "queue=scout" in route and version == 1:  # The same pings, by today's estimator.
                assert answer["last_ping_age_s"] in (1, 5)
                is_past = answer["time"] < SCOUT_PINGS[-1]["time"]
                pings = SCOUT_PINGS if is_past else SCOUT_KEPT
                expected["length"] = expected_length({}, pings, answer["time"])
            assert {key: answer[key] for key in expected} == pytest.approx(expected), route


def execute(statement):
    def spoil(file):
        with closing(sqlite3.connect(file)) as connection, connection:
            connection.execute(statement)

    return spoil


def overwrite(start, end):
    def spoil(file):
        data = bytearray(file.read_bytes())
        data[start:end] = b"\xaa" * len(data[start:end])
        file.write_bytes(data)

    return spoil


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (execute("PRAGMA user_version = 3"), "format version 3"),
        (execute("PRAGMA application_id = 0"), "not a queueping database"),
        (execute("DROP TABLE log"), "damaged"),
        (execute("UPDATE queues SET data = substr(data, 1, 30)"), "damaged"),
        (overwrite(0, 100), "damaged"),
        (overwrite(8_192, 12_288), "damaged"),
        (overwrite(-40, -39), "damaged"),
        (lambda file: file.write_bytes(file.read_bytes()[:10_000]), "damaged"),
        (lambda file: file.write_text("arrival,departure\n"), "damaged"),
        (lambda file: file.write_text("\n"), "not a queueping database"),
    ],
)
async def test_a_newer_foreign_or_damaged_file_is_refused_untouched(file, spoil, cause):
    spoil(file)
    before = file.read_bytes()
    with pytest.raises(InputError, match=cause):
        async with opened(file):
            pass
    assert file.read_bytes() == before


async def test_a_file_in_use_is_refused_by_any_name_and_can_be_backed_up(file, tmp_path):
    (tmp_path / "link.db").symlink_to(file)
    async with opened(file) as api:
        for name in (file, tmp_path / "link.db"):
            with pytest.raises(InputError, match="in use by another server"):
                async with opened(name):
                    pass
        await api.ping(5, queue="backed up")
        with closing(sqlite3.connect(file)) as connection:
            connection.execute("VACUUM INTO ?", (str(tmp_path / "backup.db"),))
    async with opened(tmp_path / "backup.db") as api:
        assert await api.length("backed up") == 5
