"""`open_survey`: from file names to a `Survey`. Each step makes one frozen value from those before it."""

from dataclasses import replace
from typing import Any

from seisblend.formats.files import Paths
from seisblend.survey.gathers.acquisition import list_traces
from seisblend.survey.gathers.grouping import group_receivers
from seisblend.survey.geometry.placing import place_on_grid
from seisblend.survey.index.delivery import index_traces
from seisblend.survey.index.indexed import Inputs, open_inputs
from seisblend.survey.index.scan import Scanner
from seisblend.survey.index.vibroseis import with_pilots
from seisblend.survey.options import ReadOptions
from seisblend.survey.survey import Survey
from seisblend.survey.timing.firing import settle_times
from seisblend.survey.timing.interval import true_interval


def open_survey(paths: Paths, *, times: Paths | None = None, **options: Any) -> Survey:
    """Scan the headers once, work out the geometry, and settle the firing times. Few samples are read.

    Args:
        paths: A SEG-Y, SU, .npy or .npz file, or many SEG-Y and SU files.
        times: A table, SPS, P1/90 or P1/11 file; or several, as a list or a wildcard. Default: the trace
            headers, or else the traces' overlaps.
        **options: The fields of `ReadOptions`, for what the files do not say.

    Returns:
        The survey, as a sequence of gathers that read their samples when asked.

    Raises:
        InputError: A file is damaged or of an unknown format, its headers do not give a survey, or the firing
            times are missing or disagree with the data.
    """
    return survey_of(open_inputs(paths, ReadOptions.from_dict({"times": times, **options}), Scanner()))


def survey_of(inputs: Inputs) -> Survey:
    """The steps from open files to a survey."""
    indexed = index_traces(inputs)
    if dt := true_interval(indexed):
        inputs = open_inputs(inputs.files.paths, replace(inputs.options, dt=dt), inputs.scanner)
        indexed = index_traces(inputs)
    timed = settle_times(with_pilots(indexed))
    placed = place_on_grid(timed)
    catalogue = list_traces(timed.indexed, placed)
    groups = group_receivers(catalogue, bool(inputs.options.joint_receivers))
    return Survey(
        **vars(catalogue),
        groups=groups,
        timing=timed.timing,
        options=indexed.options,
        census=indexed.headers.census(),
        scans=inputs.scanner.scans,
        delay=indexed.delay,
    )
