import sys

from lossnet_exact.cli.terminal import progress, tell


def run_progress(times):
    clock = iter([0, *times])
    with progress("solving", lambda: next(clock)) as report:
        for step in range(len(times)):
            report((step + 1) / len(times))


def test_short_work_shows_no_progress(capsys):
    run_progress([0.1, 0.9])
    assert capsys.readouterr() == ("", "")


def test_a_log_gets_a_line_now_and_then(capsys):
    run_progress([0.5, 2, 5, 13])
    lines = "lossnet: solving: 50% after 2 s\nlossnet: solving: 100% after 13 s\n"
    assert capsys.readouterr() == ("", lines)


def test_a_terminal_gets_a_bar_that_is_erased(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    run_progress([2, 3])
    _, half, full, blank, end = capsys.readouterr().err.split("\r")
    assert (half.count("#"), full.count("#")) == (15, 30)
    assert (blank, end) == (" " * len(full), "")


def test_a_message_is_one_line_without_control_characters(capsys):
    tell("[red]é\x1b[2J\n\u202e")
    assert capsys.readouterr().err == "lossnet: [red]é\\x1b[2J\\n\\u202e\n"
