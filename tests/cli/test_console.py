from types import SimpleNamespace

import pytest

from seisblend.cli import console


@pytest.mark.parametrize("resumed", [0, 40])
@pytest.mark.parametrize("wait", [0, 15, 600])
def test_time_left_counts_neither_the_wait_for_the_first_step_nor_resumed_work(
    monkeypatch, capsys, resumed, wait
):
    clock = SimpleNamespace(monotonic=lambda: now)
    monkeypatch.setattr(console, "time", clock)
    with console.progress("Work") as update:
        for now in range(wait + 1):  # noqa: B007  (the clock reads it)
            update(resumed, 100)
        for done in range(resumed + 1, 101):
            now += 0.5
            update(done, 100)
    *lines, last = capsys.readouterr().err.splitlines()
    assert lines == [f"Work: {done}%, {(100 - done) / 2:.1f} s left" for done in range(resumed + 3, 100, 20)]
    assert last == "Work: 100%"
