"""A run that version 0.1 or 0.2 began. Its finished traces stay, so the rest get the same headers."""

import logging
from dataclasses import replace

import numpy as np

from seisblend.formats.fields import FIELDS, field
from seisblend.survey.batch import Gathers
from seisblend.survey.writing.layout import Entry, Layout


def as_before_0_3(survey: Gathers) -> Gathers:
    """No navigation is merged. Shots keep numbers that they share, and have a time only if it is a date."""
    shots, timing, options = survey.shots, survey.timing, survey.options
    if survey.delivery == "continuous" or (survey.navigation and survey.navigation.needed):
        logging.getLogger("seisblend").info(
            "The output keeps the headers of the version that began it. For this one's, pass --restart."
        )
    columns = dict.fromkeys(("record", "source_point"), shots.number) | {"source_line": shots.line}
    columns |= {"time": shots.time, "source_depth": np.full(len(shots), np.nan)}
    facts = replace(survey.facts, columns=survey.facts.columns | columns)
    facts = replace(facts, epoch=shots.epoch, dated=timing.dated, basis=timing.basis)
    place = options.line_bytes or ("cdp" if FIELDS["inline"] in options.named_fields() else "inline")
    lined = shots.line.any() and survey.delivery == "continuous"
    layout = Layout(entries=(Entry("source_line", field(place)),) if lined else ())
    return replace(survey, facts=facts, navigation=None, earlier_layout=layout)
