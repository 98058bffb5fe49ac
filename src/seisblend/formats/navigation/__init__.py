"""Source records of SPS revisions 0 and 2.1, UKOOA P1/90 and IOGP P1/11."""

from itertools import islice
from pathlib import Path

from seisblend.formats.navigation.fixed_columns import has_fixed_columns, p190_groups, read_fixed_columns
from seisblend.formats.navigation.groups import Groups, collected
from seisblend.formats.navigation.p111 import is_p111, p111_groups, read_p111
from seisblend.formats.npy import is_array_file
from seisblend.formats.tables.sheets import is_workbook
from seisblend.formats.text_lines import NAVIGATION, read_lines
from seisblend.formats.times_table import TimesTable


def is_navigation(path: Path) -> bool:
    """Whether the file is made of navigation records."""
    lines = _first_lines(path)
    return is_p111(lines) or has_fixed_columns(lines)


def read_navigation(path: Path) -> TimesTable:
    """The sources of a navigation file, with what its header records say of their clock and map."""
    return read_p111(path) if is_p111(_first_lines(path)) else read_fixed_columns(path)


def read_groups(path: Path) -> Groups | None:
    """The towed receivers of a P1/90 or P1/11 file; None if it lists none, or is another kind of file."""
    if is_array_file(path) or is_workbook(path) or not is_navigation(path):
        return None
    return collected(p111_groups(path) if is_p111(_first_lines(path)) else p190_groups(path))


def _first_lines(path: Path) -> list[str]:
    return [line for line in islice(read_lines(path, NAVIGATION), 500) if line.strip()]
