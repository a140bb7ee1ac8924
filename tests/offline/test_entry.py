"""What every command shares: an early Ctrl-C, and output that cannot be written as it is."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from queueping_cli.app import COMMANDS
from queueping_cli.main import main
from tests.support.processes import QUEUEPING, queueping

INTERRUPT_AN_IMPORT = """
import sys

class Interrupter:
    def find_spec(self, name, *_):
        if name == "pydantic":
            raise KeyboardInterrupt

sys.meta_path.insert(0, Interrupter())
from queueping_cli.main import main
main(["simulate", "mm1"])
"""


def print_into(stdout):
    return subprocess.run(
        [*QUEUEPING, "reproduce", "--claim", "doubling", "--json"],
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        timeout=240,
        env=os.environ | {"PYTHONUNBUFFERED": ""},
    )


def test_ctrl_c_while_the_command_loads_is_quiet():
    command = [sys.executable, "-c", INTERRUPT_AN_IMPORT]
    done = subprocess.run(command, capture_output=True, text=True, timeout=240)
    assert (done.returncode, done.stderr) == (130, "")


def test_a_code_page_without_greek_gets_the_help():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = queueping("simulate", "--help", env=environment, encoding="cp1252")
    assert (done.returncode, done.stderr) == (0, "")


def test_a_reader_that_has_gone_is_no_cause_for_complaint():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as pipe:
        assert print_into(pipe).stderr == ""


def test_a_full_disk_is_named():
    if not Path("/dev/full").exists():
        pytest.skip("this system has no /dev/full")
    with Path("/dev/full").open("w") as full:
        done = print_into(full)
    assert done.returncode == 1
    assert done.stderr == "queueping: cannot write: No space left on device\n"


def test_a_plot_that_may_not_be_written_is_refused_before_the_work(monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(os, "access", lambda *_: False)  # root may write anywhere
    with pytest.raises(SystemExit, match="2"):
        main(["simulate", "mm1", "--members", "10", "--plot", str(tmp_path / "plot.png")])
    out, err = capsys.readouterr()
    assert not out
    assert "cannot write" in err


@pytest.mark.parametrize("name", COMMANDS)
def test_the_list_of_commands_says_what_each_commands_help_does(name):
    command = getattr(import_module(f"queueping_cli.{name}"), name)
    assert command.__doc__.splitlines()[0] == COMMANDS[name]


@pytest.mark.parametrize(
    ("command", "unneeded"), [([], "pydantic"), (["simulate"], "numpy"), (["demo"], "numpy")]
)
def test_help_loads_no_more_than_it_needs(command, unneeded):
    done = queueping(*command, "--help", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert "Usage" in done.stdout
    assert "typer" in done.stderr
    assert unneeded not in done.stderr


def test_the_import_paths_of_the_first_release_still_work():
    from queueping_agents.offline.paper.instances import steady
    from queueping_agents.offline.simulation.run import simulate

    assert import_module("queueping_agents.offline.instances").steady is steady
    assert import_module("queueping_agents.offline.simulation").simulate is simulate
    assert callable(import_module("queueping_agents.offline.tuning").estimate_service_rate)
