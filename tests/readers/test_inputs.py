"""Pipes, archives, several files, and formats that are known but not read."""

import gzip
import io
import json
import os
import pickle
import sqlite3
import sys
import tarfile
import tempfile
import threading
from contextlib import closing

import pytest

from queueping import InputError
from queueping_agents.sources import SourceOptions, open_source
from queueping_agents.sources.inputs import Input
from queueping_agents.sources.tables.reader import read_log
from queueping_cli.main import main
from tests.readers.shapes import parquet, zipped

TABLE = b"arrival,departure\n0,5\n1,7\n"


@pytest.mark.parametrize(
    "content", [TABLE, gzip.compress(TABLE), zipped(t=TABLE)], ids=["plain", "gzip", "zip"]
)
def test_standard_input_leaves_nothing_behind(monkeypatch, tmp_path, content):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(content)))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    source = open_source("-")
    assert source.name == "standard input"
    assert source.queues["default"].departure_s.tolist() == [5, 7]
    assert not list(tmp_path.iterdir())


def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_bytes, args=(TABLE,), daemon=True).start()
    assert len(open_source(pipe).queues["default"]) == 2


def test_several_files_are_one_log(read):
    files = {"a.csv": TABLE, "b.csv": "departure;x;arrival\n12;y;9\n"}
    assert read(files) == [(0, 5), (1, 7), (9, 12)]
    assert read.source(files).name == "a.csv and 1 more"
    assert "warning" not in read.notes(files)
    assert "warning: the files overlap" in read.notes({"a.csv": TABLE, "b.csv": TABLE})


def test_a_fault_in_one_of_several_files_names_it(read):
    def error(second):
        return read.error({"a.csv": TABLE, "b.csv": second}).replace(f"{read.folder}/", "")

    assert "line 2 of b.csv: the departure" in error("arrival,departure\n9,8\n")
    assert error("in,out\n8,9\n").startswith("b.csv: has no column named arrival")
    assert "a.csv and b.csv do not agree" in error("arrival_ms,departure_ms\n8,9\n")
    assert "only tables" in error("<fcd-export/>")
    with pytest.raises(InputError, match="twice"):
        open_source([read.folder / "a.csv", f"{read.folder}/./a.csv"])


def test_the_commands_take_several_files_and_the_new_options(read, capsys):
    log = "who,what,at,desk\n1,in,0,A\n1,out,5,A\n2,in,2,B\n", "who,what,at,desk\n2,quit,4,B\n"
    for at, text in enumerate(log):
        (read.folder / f"{at}.csv").write_text(text)
    options = (
        "--member-column who --event-column what --time-column at --arrival-event in "
        "--departure-event out --departure-event quit --queue-column desk --time-unit min "
        "--where at>=0 --unfinished keep --bad-rows skip --json"
    )
    with pytest.raises(SystemExit, match="0"):
        main(["simulate", *map(str, read.folder.iterdir()), *options.split()])
    printed = capsys.readouterr()
    assert (json.loads(printed.out)["members"], json.loads(printed.out)["opt"]) == (2, 2)
    assert "Read 2 members in 2 queues" in printed.err


def test_a_zip_of_one_table(read):
    assert read(zipped(**{"x/log.csv": TABLE, "__MACOSX/x/._log.csv": b"\0"})) == [(0, 5), (1, 7)]
    assert "of 'a.csv', 'b.csv', not of one table" in read.error(
        zipped(**{"a.csv": TABLE, "b.csv": TABLE})
    )


def test_parquet_without_its_extra(read, monkeypatch):
    content = parquet([["arrival", "departure"], [0, 5]])
    assert "not a readable Parquet file" in read.error(content[:-9])
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    assert "queueping[parquet]" in read.error(content)


def database():
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.execute("create table visits (arrival)")
        return connection.serialize()


def tar():
    with tarfile.open(fileobj=(content := io.BytesIO()), mode="w:gz") as archive:
        archive.addfile(tarfile.TarInfo("log.csv"))
    return content.getvalue()


FOREIGN = {
    "XES": '<?xml version="1.0"?>\n<!-- <made/> -->\n<log xes.version="1.0"><trace/></log>',
    "HTML": "<!DOCTYPE html><html><table/></html>",
    "SQLite": database(),
    "tar": tar(),
    "pickle": pickle.dumps([1]),
    "OpenDocument": zipped(**{"mimetype": b"", "content.xml": b""}),
    "Feather": b"ARROW1\0\0",
}


@pytest.mark.parametrize("name", FOREIGN)
def test_a_known_format_is_named_whatever_the_options(read, name):
    error = read.error(FOREIGN[name], "file", arrival_event=["in"]).partition("file: ")[2]
    assert name in error
    assert "SUMO" not in error


@pytest.mark.parametrize("first", ["PAR1", "ORC", "FEA1", "RDX2", "MATLAB"])
def test_a_header_that_starts_like_another_format(read, first):
    assert read(f"{first},arrival,departure\nx,0,5\n") == [(0, 5)]


def test_arrivals_alone(tmp_path):
    (path := tmp_path / "calls.csv").write_text("at,size\n2024-03-18 09:01,\n2024-03-18 09:00,7\n")
    files = [Input("calls.csv", path)]
    log = read_log(files, SourceOptions(arrival_column="at"), needs_end=False)
    assert (log.queues["default"].arrival_s.tolist(), log.notes) == ([0, 60], [])
    with pytest.raises(InputError, match="has no column named arrival"):
        read_log(files, SourceOptions(), needs_end=False)
