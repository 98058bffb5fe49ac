"""The report in a real browser."""

from dataclasses import replace

import numpy as np
import pytest
import segyio

from seisblend import open_survey
from seisblend.qc.findings import GatherNotes
from seisblend.qc.page import render
from seisblend.qc.style import SEISMIC
from seisblend.qc.views import make_view
from seisblend.survey.report import collect_findings
from tests.qc.browser import chromium
from tests.survey.surveys import Truth

MARKUP = "<img src=x onerror=\"document.title='run'\">{{7*7}}&amp;"
HEADER = "</pre></script><script>document.title='run'</script>"
TRUTH = Truth.line(n_receivers=3)
SHOWN = "#receivers .view:not([hidden])"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """A survey whose names and header are markup, deblended with a report."""
    folder = tmp_path_factory.mktemp("page")
    combed = TRUTH.write(folder / f"in{MARKUP}.sgy")
    with segyio.open(str(combed), "r+", ignore_geometry=True) as file:
        file.text[0] = f"C01 {HEADER}".ljust(3200).encode()
    survey = open_survey(combed, times=TRUTH.table(folder / "times.csv"))
    survey.deblend(folder / f"{MARKUP}.sgy", report=folder / "report.html", warnings=[f"doubt {MARKUP}"])
    return folder


@pytest.fixture(scope="module")
def tab(tmp_path_factory):
    with chromium(tmp_path_factory.mktemp("profile")) as page:
        yield page


@pytest.fixture
def page(tab, folder):
    tab.open(folder / "report.html")
    return tab


def amplitudes(page, panel):
    """What a canvas shows, read back through the colour scale: (traces, samples), from −1 to 1."""
    pixels = f"""Array.from(e.getContext('2d').getImageData(0, 0, e.width, e.height).data.filter(
        (_, k) => (k >> 2) % {600 // len(TRUTH.times) + 1} == 0))"""
    colours = np.reshape(page.each(f"{SHOWN} .{panel} canvas", pixels), (-1, 1, 4))
    levels = np.abs(colours - SEISMIC(np.arange(255), bytes=True)).sum(axis=2).argmin(axis=1)
    return levels.reshape(-1, len(TRUTH.times)).T / 127 - 1


def test_it_opens_offline_and_without_errors(page, folder):
    assert not page.heard("Runtime.exceptionThrown")
    assert not page.heard("Log.entryAdded")
    requests = {event["request"]["url"] for event in page.heard("Network.requestWillBeSent")}
    assert {url for url in requests if not url.startswith("data:")} == {(folder / "report.html").as_uri()}
    assert all(page.each("img", "e.naturalWidth > 500"))
    assert len(page.each(".charts img", "e.alt")) == 7
    assert page.each("section", "e.id")[0] == "summary"
    page.screenshot(folder / "summary.png")


def test_names_headers_and_warnings_stay_text(page):
    assert page.evaluate("document.title") == f"{MARKUP}.sgy: deblending report"
    assert page.each("h1", "e.textContent") == [f"{MARKUP}.sgy"]
    assert page.each("#summary li", "e.textContent") == [f"doubt {MARKUP}"]
    assert HEADER in page.each("details pre", "e.textContent")[0]
    assert len(page.each("script", "1")) == 1
    assert not page.each("[onerror]", "1")


@pytest.mark.parametrize("keys", ["", "++++"])
def test_the_panels_show_the_files_at_the_gain_that_is_stated(page, folder, keys):
    for key in keys:
        page.press(key)
    assert page.each("#receivers output", "e.textContent") == ["+12 dB" if keys else "0 dB"]
    (name,) = page.each("#receivers option:checked", "e.textContent")
    receiver = next(k for k in range(3) if str(431_200 + 25 * k) in name)
    before, after = TRUTH.combed[receiver], TRUTH.read(folder / f"{MARKUP}.sgy")[receiver]
    clip = float(*page.each(f"{SHOWN} .clip", "e.textContent"))
    for panel, gather in {"input": before, "output": after, "removed": before - after}.items():
        assert np.abs(amplitudes(page, panel) - np.clip(gather / clip, -1, 1)).max() < 0.05


@pytest.mark.parametrize("section", ["receivers", "shots"])
def test_panels_flip_in_place(page, folder, section):
    def visible():
        boxes = "[e.ariaLabel, e.getBoundingClientRect().x, e.offsetTop, e.offsetWidth]"
        return [box for box in page.each(f"#{section} .panel canvas", boxes) if box[-1]]

    assert [box[0] for box in visible()] == ["Input", "Output", "Removed"]
    page.click(f"#{section} button[value=input]")
    ((name, *place),) = visible()
    assert name == "Input"
    page.press("3")
    assert visible() == [["Removed", *place]]
    page.screenshot(folder / f"{section}.png")


def test_another_gather_can_be_chosen(page):
    first = amplitudes(page, "input")
    page.each(
        "#receivers select", "(e.selectedIndex = 1, e.dispatchEvent(new Event('input', {bubbles: true})))"
    )
    assert np.abs(amplitudes(page, "input") - first).max() > 0.2


def test_the_page_stays_under_10_mb_for_a_huge_survey_of_noise(folder):
    survey = open_survey(folder / f"in{MARKUP}.sgy", times=folder / "times.csv")
    small, rng, n = collect_findings(survey, folder / f"{MARKUP}.sgy"), np.random.default_rng(0), 30_000
    before, after = rng.standard_normal((2, 300, 1000), np.float32)
    xy = rng.random((n, 2))
    view = make_view(
        "&" * n, before, after, dt=0.002, delay=0, label="Shot", numbers=np.arange(300), xy=xy, n_traces=n
    )
    scores = [{"input_rms": x, "output_rms": y, "incoherence": x} for x, y in xy]
    huge = replace(
        small,
        title="<" * n,
        header_text='"' * 10**7,
        messages=[f"{k}" + "&" * 1000 for k in range(3000)],
        gathers=[
            GatherNotes(k, score, score["output_rms"], xy[k:, 0][:50]) for k, score in enumerate(scores)
        ],
        gather_name=lambda index: "&" * 1000,
        examined=[replace(small.examined[0], index=k, quality=k, view=view) for k in range(11)],
        shot_views=[view] * 3,
        shot_numbers=np.arange(n),
        shot_times=rng.random(n),
        shot_rms=xy.T,
        source_xy=xy,
        receiver_xy=xy[::-1] * 2,
    )
    assert 6e6 < len(render(huge).encode()) < 10e6
