"""`open_survey`: from file names to a `Survey`. Each step makes one frozen value from those before it."""

from dataclasses import replace
from typing import Any

from seisblend.formats.files import Paths
from seisblend.survey.gathers.acquisition import list_traces
from seisblend.survey.gathers.clock_drift import with_clock_errors
from seisblend.survey.gathers.grouping import group_receivers
from seisblend.survey.geometry.placing import Placed, place_on_grid
from seisblend.survey.index.continuous import Records
from seisblend.survey.index.delivery import index_traces
from seisblend.survey.index.indexed import Inputs, open_inputs
from seisblend.survey.index.scan import Scanner
from seisblend.survey.index.stations import with_stations
from seisblend.survey.index.vibroseis import with_pilots
from seisblend.survey.options import ReadOptions
from seisblend.survey.survey import Survey
from seisblend.survey.timing.firing import Timed, settle_times
from seisblend.survey.timing.interval import true_interval
from seisblend.survey.writing.collecting import collect_facts
from seisblend.survey.writing.form import Form
from seisblend.survey.writing.navigation import find_navigation, with_navigation
from seisblend.survey.writing.selection import Selection, select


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
    timed = settle_times(with_clock_errors(with_pilots(indexed)))
    if timed.indexed.towed != indexed.towed:  # the times have shown a fixed spread that rolls along
        named = with_stations(timed.indexed.assignment, indexed.files, indexed.options.receiver_bytes)
        timed = timed._replace(indexed=replace(timed.indexed, assignment=named))
    return _part(timed, place_on_grid(timed), inputs)


def _part(timed: Timed, placed: Placed, inputs: Inputs) -> Survey:
    """What `receivers` and `select` leave of the survey, with the whole behind it."""
    indexed, options = timed.indexed, timed.indexed.options
    navigation = find_navigation(indexed, placed.shots, inputs.table)
    facts = with_navigation(collect_facts(indexed, placed.shots, timed.timing), navigation)
    everyone = range(len(indexed.assignment.receivers))
    chosen = options.receiver_range(len(everyone))
    selection = select(facts, options.selected(), chosen) if options.select or chosen != everyone else None

    def survey(receivers: range, selection: Selection | None) -> Survey:
        catalogue = list_traces(indexed, placed, receivers)
        return Survey(
            **vars(catalogue),
            options=options,
            facts=facts.of_receivers(receivers),
            navigation=navigation and navigation.of_receivers(receivers),
            arrangement=None,
            form=Form(),
            groups=group_receivers(catalogue, bool(options.joint_receivers)),
            timing=timed.timing,
            census=indexed.headers.census(),
            scans=inputs.scanner.scans,
            delay=indexed.delay,
            selection=selection,
            records=indexed if isinstance(indexed, Records) else None,
        )

    if selection is None:
        return survey(everyone, None)
    own = selection._replace(receivers=selection.receivers[chosen.start : chosen.stop])
    part = survey(chosen, own if options.select else None).arranged(Form()).chosen(trimmed=True)
    return replace(part, whole=survey(everyone, selection))
