"""The manual's examples and tutorials run as they are written."""

import re
import runpy

import pytest

from docs.refresh import DOCS, EXAMPLES, TUTORIALS, caught_figures, follow
from seisblend.tasks import node_project


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_separates_the_shots_and_is_in_the_gallery(example, capsys):
    with caught_figures() as figures:
        runpy.run_path(str(example))
    assert float(re.findall(r"([-\d.]+) dB", capsys.readouterr().out)[-1]) > 12
    assert len(figures) == 1
    assert f'--8<-- "examples/{example.name}"' in (DOCS / "gallery.md").read_text("utf-8")


def outcome(text):
    """The verdicts and the true SNRs in a command's output."""
    scores = re.findall(r"^SNR: overall (\S+) dB, median trace (\S+) dB, late half (\S+) dB", text, re.M)
    return re.findall(r"^Verdict: (\w+)", text, re.M), [float(value) for row in scores for value in row]


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda path: path.stem)
def test_a_tutorial_gives_the_verdicts_and_scores_that_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.setattr("seisblend.qc.page.render", lambda findings: "")  # slow, and the demo's test draws it
    monkeypatch.setattr(node_project, "_COMPONENTS", {"pressure": 11})
    with caught_figures() as figures:
        steps = follow(page, tmp_path)
    verdicts, scores = outcome("".join(step.printed for step in steps))
    shown_verdicts, shown_scores = outcome("".join(step.shown for step in steps))
    assert verdicts == shown_verdicts and "Good" in verdicts
    assert scores and scores == pytest.approx(shown_scores, abs=3), f"run: python -m docs.refresh {page.stem}"
    assert len(figures) == page.read_text("utf-8").count("](../img/tutorials/") > 0
