"""What is too large is refused before it is parsed, and a stray date is named."""

import gc
import gzip
import io
import os
import warnings
import zipfile

import pytest

from queueping import InputError
from queueping_agents.sources import open_source
from queueping_agents.sources.tables.formats.detection import MAX_TABLE_BYTES

HEADER = b"arrival,departure\n"
DATES = "arrival,departure\n2024-03-01 08:00,2024-03-01 08:05\n{},2024-03-01 08:06\n"


def test_a_gzip_bomb(read):
    bomb = gzip.compress(HEADER) + gzip.compress(b"0,1\n" * 2**18) * 5000
    assert "limit" in read.error(bomb)


def test_an_xlsx_bomb(read):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings.xml", bytes(20 * 2**20))
    assert "unpacks to over 200 times its size" in read.error(content.getvalue())


def test_a_huge_file(tmp_path):
    path = tmp_path / "huge.csv"
    path.write_bytes(HEADER)
    os.truncate(path, MAX_TABLE_BYTES + 1)
    with pytest.raises(InputError, match="over 2,048 MiB"):
        open_source(path)


def test_an_endless_line(read):
    assert "line 2 is longer" in read.error(HEADER + b"1" * 3 * 2**20)


@pytest.mark.parametrize("stray", ["1970-01-01 00:00", "0001-01-01 00:00"])
def test_a_stray_date_is_named_by_its_line(read, stray):
    error = read.error(DATES.format(stray))
    assert f"from '{stray}' on line 3" in error
    assert "the limit is 50,000,000" in error


def test_a_stray_departure_in_milliseconds(read):
    error = read.error("arrival,departure\n1710244790,1710244799000\n1710244791,1710244800\n")
    assert "to '1710244799000' on line 2" in error


def test_a_stray_date_within_the_limit_is_noted(read):
    assert "from '2023-07-09 08:01' on line 3" in read.notes(DATES.format("2023-07-09 08:01"))
    assert "'2023-03-01 08:01' on line 3" in read.error(DATES.format("2023-03-01 08:01"))
    assert "stray" not in read.notes(DATES.format("2024-03-01 08:01"))


def test_what_is_not_a_file(tmp_path):
    with pytest.raises(InputError, match="not a file"):
        open_source(tmp_path)
    for name in ("mm2", "", "x" * 5000):
        with pytest.raises(InputError, match="the workloads are mm1, "):
            open_source(name)


def test_no_file_is_left_for_the_collector_to_close(read):
    with warnings.catch_warnings(record=True, action="always", category=ResourceWarning) as caught:
        read("arrival,departure,x\n0,5,a\n")
        read('{"arrival": 0, "departure": 5}\n' * 2)
        gc.collect()
    assert not [each for each in caught if str(read.folder) in str(each.message)]
