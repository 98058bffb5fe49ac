import pytest

from seisblend import SeisblendWarning
from seisblend.jobs import deblend_survey, solving
from seisblend.survey import report_pairs
from tests.jobs.support import Smooth


def raising(error):
    def fail(*arguments, **options):
        raise error

    return fail


@pytest.mark.parametrize("step", ["estimate_snr", "gather_scores", "bursts_per_shot"])
@pytest.mark.parametrize("error", [FloatingPointError("overflow"), MemoryError()])
def test_an_estimate_that_fails_in_the_run_is_made_from_the_files(
    survey, unbroken, tmp_path, monkeypatch, step, error
):
    monkeypatch.setattr(solving, step, raising(error))
    outcome = deblend_survey(survey, tmp_path / "a.sgy", method=Smooth())
    assert outcome.output.read_bytes() == unbroken
    assert not outcome.failures and all(gather.has_data for gather in outcome.verdict.gathers)


def test_an_estimate_that_always_fails_costs_only_the_verdict(survey, unbroken, tmp_path, monkeypatch):
    for module in (solving, report_pairs):
        monkeypatch.setattr(module, "estimate_snr", raising(ZeroDivisionError("no luck")))
    with pytest.warns(SeisblendWarning, match="could not be estimated .*no luck"):
        outcome = deblend_survey(survey, tmp_path / "a.sgy", method=Smooth(), report=tmp_path / "a.html")
    assert outcome.output.read_bytes() == unbroken
    assert not outcome.failures and not outcome.verdict.good
    assert "no luck" in outcome.record.read_text() and "no luck" in (tmp_path / "a.html").read_text()
