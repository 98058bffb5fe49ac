import pytest

from seisblend.errors import InputError
from seisblend.formats.times import read_times

FIRINGS = [(101, "365235958"), (102, "  1 0 0 1"), (103, "001000004")]


def sps0(point, when):
    return f"S{'1001':<16}{point:>8}1A1{'':18}{500100.5:9.1f}{6100200.5:10.1f}{12.5:6.1f}{when}"


def sps21(point, when):
    return f"S{1001:10.2f}{point:10.2f}  1A1{'':20}{500100.5:9.1f}{6100200.5:10.1f}{12.5:6.1f}{when}"


def p190(point, when):
    return f"S{'1001':<12}   12 {point:>6}{'':21}{500100.5:9.1f}{6100200.5:9.1f}{12.5:6.1f}{when} "


def write(path, lines, encoding="ascii"):
    path.write_text("\r\n".join(["H26 Made up, for a test", *lines]), encoding)
    return path


@pytest.mark.parametrize("encoding", ["ascii", "utf-16"])
@pytest.mark.parametrize("record", [sps0, sps21, p190])
def test_each_format_across_new_year(tmp_path, record, encoding):
    table = read_times(write(tmp_path / "nav.txt", [record(*firing) for firing in FIRINGS], encoding))
    assert table.shot.tolist() == [101, 102, 103]
    assert (table.time - table.time[0]).tolist() == [0, 3, 6]
    assert (table.x[0], table.y[0], table.resolution) == (500100.5, 6100200.5, 1)


@pytest.mark.parametrize(
    ("record", "relation"),
    [(sps0, "X1     {:4}11" + f"{'1001':<16}" + "{:8}1"), (sps21, "X1     {:8}11      1001{:10.2f}1")],
)
def test_relation_records_give_field_record_numbers(tmp_path, record, relation):
    path = write(tmp_path / "a.SPS", [record(*firing) for firing in FIRINGS])
    write(tmp_path / "a.XPS", [relation.format(*pair) for pair in ((7, 103), (7, 103), (8, 101), (9, 102))])
    table = read_times(path)
    assert table.shot.tolist() == [8, 9, 7]
    assert table.rows([103, 101]).tolist() == [2, 0]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (sps0(104, "001250000"), "line 5 .SPS 0.: columns 75–80"),
        (sps0(104, "400000000"), "columns 72–74"),
        (sps0(104, "0010000"), "columns 75–80"),
        (sps0(104.5, "001000009"), "point 104.5 is not a whole number"),
    ],
)
def test_a_bad_record_is_named(tmp_path, line, words):
    with pytest.raises(InputError, match=words):
        read_times(write(tmp_path / "a.sps", [*(sps0(*firing) for firing in FIRINGS), line]))
