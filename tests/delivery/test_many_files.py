"""Several shot files and receiver tables stand for one."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import typer
from hypothesis import given
from hypothesis import strategies as st

import seisblend
from seisblend.cli.app import app
from seisblend.errors import InputError
from seisblend.formats.sets.tables import joined_times
from seisblend.formats.times_table import DAY, TimesTable
from tests.delivery.projects import LINE, N_SHOTS, START, STATIONS
from tests.survey.surveys import EAST_NORTH, read_traces, write_table


@pytest.mark.parametrize("times", [["day2.csv", "day1.csv"], ["day?.csv"], ["day1.csv", "shots.csv"]])
def test_shot_files_in_any_order_give_the_output_of_one(nodes, deblend, times):
    nodes.write_shots("day1.csv", slice(12))
    nodes.write_shots("day2.csv", slice(12, None))
    deblend(*nodes.arguments, "-o", "one.sgy")
    deblend(nodes.data, *nodes.arguments[3:], *(f"--times={name}" for name in times), "-o", "many.sgy")
    assert Path("many.sgy").read_bytes()[3200:] == Path("one.sgy").read_bytes()[3200:]
    assert len(tomllib.loads(Path("many.sgy.run.toml").read_text())["reading"]["times"]) == 2
    deblend("--job", "many.sgy.run.toml", "-o", "again.sgy")
    assert len(read_traces("again.sgy")[0]) == 4 * N_SHOTS


@given(st.lists(st.lists(st.integers(0, 20), min_size=1, unique=True), min_size=2, max_size=4))
def test_the_joined_table_has_each_shot_once_whatever_the_epochs(listed):
    tables = [
        TimesTable(np.array(one), 2.5 * np.array(one) - k, epoch=10**9 + k) for k, one in enumerate(listed)
    ]
    table = joined_times(tables)
    assert sorted(table.shot) == sorted({shot for one in listed for shot in one})
    np.testing.assert_allclose(table.time + (table.epoch - 10**9), 2.5 * table.shot)


@pytest.mark.parametrize(("clock", "period"), [("day", DAY), ("year", 365 * DAY)])
def test_the_second_file_may_begin_after_the_clock_has_started_again(clock, period):
    late, early = (
        TimesTable([1, 2], [period - 9, period - 4], clock=clock),
        TimesTable([3], [1.0], clock=clock),
    )
    assert joined_times([early, late]).time.tolist() == [period - 9, period - 4, period + 1]


@pytest.mark.parametrize("column", ["time", "x"])
def test_files_that_disagree_on_a_shot_are_refused(nodes, refused, column):
    values = {"time": START + nodes.truth.times, "x": (nodes.truth.sources + EAST_NORTH).real}[column]
    other = nodes.write_shots("other.csv", slice(13, 15), **{column: values + 2})
    message = refused(*nodes.arguments, "--times", other, "-o", "out.sgy")
    assert f"other.csv disagree on shot 2002 of line 5002: its {column} is" in message


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"clock": "date"}, "differ in their clock"),
        ({"line": ["7"]}, "same columns"),
        ({"numbered": False}, "no shot"),
    ],
)
def test_files_of_different_kinds_are_refused(other, words):
    with pytest.raises(InputError, match=words):
        joined_times([TimesTable([1], [0.5]), TimesTable([2], [1.5], **other)])


def test_a_wildcard_that_matches_nothing_or_that_the_shell_expanded_is_named(nodes, refused):
    assert "No file matches x*.csv" in refused(nodes.data, "--times", "x*.csv", "-o", "out.sgy")
    assert "in quotes" in refused(*nodes.arguments, nodes.write_shots("day2.csv"), "-o", "out.sgy")


def test_no_option_takes_a_second_file_in_silence(run):
    commands = typer.main.get_command(app).commands
    flags = [
        (name, option.opts[0])
        for name, command in commands.items()
        for option in command.params
        if "Path" in str(command.callback.__annotations__.get(option.name))
        and option.param_type_name == "option"
        and not option.multiple
    ]
    assert {("deblend", "--sweep"), ("deblend", "--job"), ("migrate", "--velocity")} <= set(flags)
    for name, flag in flags:
        assert f"{flag} is given 2 times" in run(name, flag, "a", flag, "b", "--help")[2]


@pytest.mark.parametrize("by", ["station", "position"])
def test_receiver_tables_are_joined_and_name_the_nodes(nodes, by):
    if by == "position":
        nodes.write_records(nodes.data, {189: 0, 193: 0})
    for station, place in zip(STATIONS, nodes.places + EAST_NORTH + 0.5, strict=True):
        write_table(
            nodes.folder / f"r{station}.csv", line=[LINE], station=[station], x=[place.real], y=[place.imag]
        )
    options = {"times": nodes.times, "record_length": 0.256, "check_times": False}
    survey = seisblend.open_survey(nodes.data, receiver_table="r*.csv", **options)
    assert survey.gather_name(3) == "line 1101, station 302, vertical"
    assert survey.receivers.x[:2].tolist() == (nodes.places + EAST_NORTH + 0.5).real.tolist()
