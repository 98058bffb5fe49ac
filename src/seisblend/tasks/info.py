"""Say what can be said of some files, even if they cannot be deblended as they are."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

from seisblend.errors import InputError
from seisblend.formats.files import Paths
from seisblend.survey.index.continuous import ContinuousInputError
from seisblend.survey.index.indexed import open_inputs
from seisblend.survey.index.scan import Scanner
from seisblend.survey.opening import survey_of
from seisblend.survey.options import ReadOptions
from seisblend.survey.summary import Summary, file_facts, summarize

_CLOCKS_MEASURED = 8  # a run measures them all


def describe(paths: Paths, **options: Any) -> Summary:
    """As much as can be said of these files. It raises only if they, or times that were named, are bad."""
    chosen = ReadOptions.from_dict(options)
    inputs = open_inputs(paths, chosen, Scanner())
    files = inputs.files
    try:
        survey = survey_of(inputs)
        survey.report_drift(_CLOCKS_MEASURED)
        return summarize(survey)
    except InputError as error:
        continuous = isinstance(error, ContinuousInputError)
        if (chosen.times or chosen.time_bytes) and not continuous:
            raise
        problem = f"It cannot be deblended as it is. {error}"
    facts = file_facts(files)
    if continuous:
        return Summary(facts | {"delivery": "continuous", "problem": problem})
    with suppress(InputError):
        unblended = open_inputs(files.paths, replace(chosen, delivery="unblended"), inputs.scanner)
        facts = summarize(survey_of(unblended)).facts
    return Summary(facts | {"problem": problem})
