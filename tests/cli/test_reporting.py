import io
import re
from itertools import count

import numpy as np
import pytest
from PIL import Image
from rich.console import Console

import tdeim_cli as td
from tdeim_cli.base import progress
from tdeim_cli.cli import reporting


def test_a_log_says_how_long_is_left_at_the_pace_so_far(monkeypatch, capsys):
    clock = [0]
    monkeypatch.setattr(reporting.time, "monotonic", lambda: clock[0])
    monkeypatch.setattr(reporting.stderr, "get_time", lambda: clock[0])
    with reporting.reporting():
        for _ in progress.track(range(4), "work", 4):
            clock[0] += 10
    assert capsys.readouterr().err.splitlines() == [
        "work: 25%, about 0:00:30 left",
        "work: 50%, about 0:00:20 left",
        "work: 75%, about 0:00:10 left",
        "work: 100%",
    ]


@pytest.mark.parametrize("kind", ["photograph", "gaps", "smooth"])
def test_a_sweep_is_one_task_that_only_goes_forward(cli, monkeypatch, kind):
    x = td.read_tensor("hopper")[::3, ::3].astype(float)
    if kind == "gaps":
        x = x[:40, :40]
        x[::7, ::5] = -1
    elif kind == "smooth":
        x = 1 / np.add.outer(np.add.outer(np.arange(1, 201), np.arange(200)), np.arange(3))
    np.save("x.npy", x)
    monkeypatch.setattr(progress, "LOG_EVERY_SECONDS", -1)
    log = cli("run", "image", "x.npy", "--rank", 8, "--missing", -1).err
    reports = re.findall(r"^(.*): (\d+)%(?:,|$)", log, re.MULTILINE)
    assert {label for label, _ in reports} == {"x.npy"}
    percentages = [int(percentage) for _, percentage in reports]
    assert percentages == sorted(percentages)
    assert percentages[-1] == 100
    assert any(60 < percentage < 80 for percentage in percentages)


def test_a_terminal_gets_a_bar_with_the_time_remaining(cli, monkeypatch):
    Image.fromarray(td.read_tensor("hopper")[::3, ::3]).save("photo.png")
    screen = io.StringIO()
    seconds = count()
    console = Console(file=screen, force_terminal=True, get_time=lambda: next(seconds) / 10)
    monkeypatch.setattr(reporting, "stderr", console)
    advance = reporting.Progress.advance

    def advance_and_draw(bars, *arguments):
        advance(bars, *arguments)
        bars.refresh()

    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(reporting.Progress, "advance", advance_and_draw)
    cli("run", "image", "photo.png", "--rank", 8)
    assert re.search(r"photo\.png.*━.*\d+%, about \d:\d\d:\d\d left", screen.getvalue())
    assert screen.getvalue().count("\x1b[?25l") == 1  # A bar hides the cursor when it starts.
