"""The manual's examples and tutorials run as they are written."""

import re
import runpy

import pytest

from docs.refresh import DOCS, EXAMPLES, caught_figures


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_separates_the_shots_and_is_in_the_gallery(example, capsys):
    with caught_figures() as figures:
        runpy.run_path(str(example))
    assert float(re.findall(r"([-\d.]+) dB", capsys.readouterr().out)[-1]) > 12
    assert len(figures) == 1
    assert f'"examples/{example.name}"' in (DOCS / "gallery.md").read_text("utf-8")
