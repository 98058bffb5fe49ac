"""The report in a real browser."""

from dataclasses import replace

import numpy as np
import pytest
import segyio

from seisblend import open_survey
from seisblend.qc.page import render
from seisblend.qc.scores import GatherNotes
from seisblend.qc.style import SEISMIC
from seisblend.qc.views import TimeSlice, make_view
from seisblend.stacks.choosing import MOST_SHOWN
from seisblend.stacks.results import Results, RmsMap
from seisblend.stacks.tables import Table
from seisblend.tasks.qc import report_on_files
from tests.qc.browser import chromium
from tests.survey.surveys import Truth

MARKUP = "<img src=x onerror=\"document.title='run'\">{{7*7}}&amp;"
HEADER = "</pre></script><script>document.title='run'</script>"
TRUTH = Truth.line(n_receivers=3)
PANELS = ("input", "output")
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
    assert len(page.each(".charts img", "e.alt")) == 9
    assert page.each("section", "e.id")[0] == "summary"
    page.screenshot(folder / "summary.png")


def test_names_headers_and_warnings_stay_text(page):
    assert page.evaluate("document.title") == f"{MARKUP}.sgy: deblending report"
    assert page.each("h1", "e.textContent") == [f"{MARKUP}.sgy"]
    assert page.each("#summary li", "e.textContent") == [f"doubt {MARKUP}"]
    assert HEADER in page.each("details pre", "e.textContent")[0]
    assert len(page.each("script", "1")) == 1
    assert not page.each("[onerror]", "1")


@pytest.mark.parametrize("keys", ["t", "t++++"])
def test_the_panels_show_the_files_at_the_gain_that_is_stated(page, folder, keys):
    for key in keys:
        page.press(key)
    assert page.each("#receivers output", "e.textContent") == ["+12 dB" if "+" in keys else "0 dB"]
    (name,) = page.each("#receivers option:checked", "e.textContent")
    receiver = next(k for k in range(3) if str(431_200 + 25 * k) in name)
    before, after = TRUTH.combed[receiver], TRUTH.read(folder / f"{MARKUP}.sgy")[receiver]
    clip = float(*page.each(f"{SHOWN} .clip", "e.textContent"))
    for panel, gather in {"input": before, "output": after, "removed": before - after}.items():
        assert np.abs(amplitudes(page, panel) - np.clip(gather / clip, -1, 1)).max() < 0.05


def test_one_time_gain_is_on_for_all_panels(page, folder):
    gained = [
        amplitudes(page, panel) * float(*page.each(f"{SHOWN} .clip", "e.textContent")) for panel in PANELS
    ]
    assert "time gain" in page.each(f"{SHOWN} .scale", "e.innerText")[0]
    page.press("t")
    plain = [
        amplitudes(page, panel) * float(*page.each(f"{SHOWN} .clip", "e.textContent")) for panel in PANELS
    ]
    assert "time gain" not in page.each(f"{SHOWN} .scale", "e.innerText")[0]
    ratios = [
        np.where((np.abs(a) < 0.9 * a.max()) & (np.abs(b) > 0.03 * b.max()), a / np.where(b, b, 1), np.nan)
        for a, b in zip(gained, plain, strict=True)
    ]
    before, after = (np.nanmedian(ratio[:, 70:90]) for ratio in ratios)
    assert before > 1.2
    assert after == pytest.approx(before, rel=0.2)


def test_a_failure_is_on_the_first_screen(tab, folder):
    failed = TRUTH.write(folder / "failed.sgy", TRUTH.combed / 2)
    report_on_files(folder / "failed.html", folder / f"in{MARKUP}.sgy", failed, times=folder / "times.csv")
    tab.open(folder / "failed.html")
    assert tab.each(".verdict.bad h2", "e.textContent")[0].startswith("Bad.")
    assert tab.each("#summary img", "e.getBoundingClientRect().top + 200 < innerHeight") == [True]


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


def test_the_page_stays_under_15_mb_for_a_huge_survey_of_noise(folder):
    small = report_on_files(
        None, folder / f"in{MARKUP}.sgy", folder / f"{MARKUP}.sgy", times=folder / "times.csv"
    )
    rng, n = np.random.default_rng(0), 30_000
    panels = rng.standard_normal((3, 300, 1000), np.float32)
    xy = rng.random((n, 2))
    view = make_view(
        "&" * n, *panels, dt=0.002, delay=0, label="Shot", numbers=np.arange(300), xy=xy, n_traces=n
    )
    scores = [
        small.verdict.gathers[0].scores | {"input_rms": x, "output_rms": y, "late_error": x}
        for x, y in xy[:3000]
    ]
    verdict = replace(
        small.verdict,
        gathers=[
            GatherNotes(k, score, score["output_rms"], xy[k:, 0][:50]) for k, score in enumerate(scores)
        ],
        names=["&" * 1000] * n,
        components=[1] * n,
        messages=[f"{k}" + "&" * 1000 for k in range(3000)],
    )
    grid = {"across": view, "time_slice": TimeSlice(*panels[:2], 1.0, None)}
    rms = rng.random((3, n)) ** 3
    maps = [RmsMap("&" * 20, rms, xy, rms)] * 4
    summaries = dict.fromkeys("abc", Table("name", "abc", [["&" * 1000, 1, 0.5]] * n))
    velocity = ((0.0, 1500.0),) * n
    results = Results([replace(view, noise=None)] * 4, velocity, False, None, maps, summaries, xy.T)
    huge = replace(
        small,
        verdict=verdict,
        title="<" * n,
        header_text='"' * 10**7,
        examined=[replace(small.examined[0], index=k, view=view, **grid) for k in range(9)],
        shot_views=[replace(view, noise=None)] * MOST_SHOWN,
        shot_numbers=np.arange(n),
        shot_times=rng.random(n),
        results=results,
        chosen=[replace(small.examined[0], view=view, **grid)] * MOST_SHOWN,
        source_xy=xy,
        receiver_xy=xy[::-1] * 2,
    )
    assert 9e6 < len(render(huge).encode()) < 15e6
