"""What only a process of its own can show."""

import os
import subprocess
import sys

import pytest

from lossnet_exact.cli.app import COMMANDS
from tests.support.networks import ROOT

MODEL = "class,load,trunk\nŁódź,2.123456789,1\ncapacity,,5\n".encode()


def process(*arguments, flags=(), encoding="utf-8", stdout=subprocess.PIPE):
    return subprocess.run(
        [sys.executable, *flags, "-m", "lossnet_exact", "solve", "-", *arguments],
        input=MODEL,
        stdout=stdout,
        stderr=subprocess.PIPE,
        env=os.environ | {"PYTHONIOENCODING": encoding},
        timeout=60,
    )


def test_a_small_solve_imports_nothing_slow():
    done = process(flags=["-X", "importtime"])
    imported = {line.split("|")[-1].strip() for line in done.stderr.decode().splitlines()}
    assert done.returncode == 0
    assert "flint" in imported
    assert not imported & {"sympy", "networkx", "matplotlib", "pandas", "distributed", "rich"}


def test_an_ascii_terminal_gets_stand_ins_and_a_csv_file_gets_utf_8():
    row = process("--exact", encoding="ascii").stdout.splitlines()[1].split()
    assert row[:2] == [rb"\u0141\xf3d\u017a", b"~0.04397886509"]
    assert "Łódź" in process("--csv", encoding="ascii").stdout.decode()


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = process(stdout=writer)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_output_that_cannot_be_written_is_an_error():
    with open(__file__) as read_only:
        done = process(stdout=read_only)
    assert (done.returncode, done.stderr.count(b"\n")) == (2, 1)
    assert b"standard output: cannot be written" in done.stderr


@pytest.mark.parametrize("name", [command.__name__ for command in COMMANDS])
def test_every_command_has_help_and_a_line_in_the_manual(lossnet, name):
    status, out, _ = lossnet(name, "--help")
    assert status == 0
    assert out.startswith(f"Usage: lossnet {name}")
    assert f"`lossnet {name}" in (ROOT / "docs/command-line.md").read_text()


def test_no_summary_is_cut_short(lossnet, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    listing = lossnet("--help").out
    for command in COMMANDS:
        assert command.__doc__.splitlines()[0] in listing
