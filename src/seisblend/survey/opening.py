"""`open_survey`: from file names to a `Survey`."""

from dataclasses import replace
from typing import Any

from seisblend.errors import warn
from seisblend.formats.files import Files, Paths, open_files
from seisblend.formats.inputs import PathLike
from seisblend.formats.times import TimesTable, read_times
from seisblend.survey.index.delivery import is_continuous
from seisblend.survey.index.headers import scan_headers
from seisblend.survey.index.numbering import source_field
from seisblend.survey.open_combed import open_combed
from seisblend.survey.open_continuous import open_continuous
from seisblend.survey.options import ReadOptions
from seisblend.survey.shots import are_sources
from seisblend.survey.survey import Survey


def open_survey(paths: Paths, *, times: PathLike | None = None, **options: Any) -> Survey:
    """Scan the headers once, work out the geometry, and settle the firing times. Few samples are read.

    Args:
        paths: A SEG-Y, SU, .npy or .npz file, or many SEG-Y and SU files.
        times: A table, SPS or P1/90 file. Default: the trace headers, or else the traces' overlaps.
        **options: The fields of `ReadOptions`, for what the files do not say.
    """
    chosen = ReadOptions.from_dict({"times": times, **options})
    files, table = open_inputs(paths, chosen)
    headers = scan_headers(files, chosen)
    if is_continuous(headers, table, chosen):
        return open_continuous(headers, table, chosen)
    if table is not None and not chosen.source_bytes and (name := source_field(headers, table)):
        chosen = replace(chosen, source_bytes=name)
        headers = scan_headers(files, chosen)
    return open_combed(headers, table, chosen)


def open_inputs(paths: Paths, options: ReadOptions) -> tuple[Files, TimesTable | None]:
    """The data files, and the table of times that was named or that an .npz file holds."""
    table = None
    if options.times is not None:
        columns = {"shot_column": options.shot_column, "time_column": options.time_column}
        table = read_times(options.times, unit=options.time_unit, **columns)
        if table.source is not None and not are_sources(len(set(table.source)), len(table)):
            warn(f"{table.origin}: its source column changes too often to name sources, so it is ignored.")
            table = replace(table, source=None)
    files = open_files(paths, options, table)
    return files, files.array.own_times() if table is None and files.array else table
