import re
import shlex

import pytest
import typer

from seisblend.cli.app import COMMANDS, app
from seisblend.cli.help import EXAMPLES, UNGROUPED
from seisblend.cli.options import CHOICES
from seisblend.methods import by_name
from seisblend.survey import ReadOptions

ROOT = typer.main.get_command(app)


@pytest.mark.parametrize("name", COMMANDS)
def test_help_lists_each_option_once_in_a_small_group(run, name):
    _, text, _ = run(name, "--help")
    assert UNGROUPED not in text, "Name the new option in a group of cli/help.py."
    assert not re.search(r"<\w+.*>|[{}]", text)
    listed = [re.findall(r"^  (?:-\w, )?(--[\w-]+)", group, re.MULTILINE) for group in text.split("\n\n")]
    options = [p.opts[0] for p in ROOT.commands[name].params if p.param_type_name == "option"]
    assert sorted(flag for group in listed for flag in group) == sorted([*options, "--help"])
    assert max(map(len, listed)) <= 9


def test_the_list_of_commands_has_whole_sentences(run):
    commands = run("--help")[1].split("Commands:\n")[1].split("\n\n")[0]
    summaries = re.split(r"^  \w+ +", commands, flags=re.MULTILINE)[1:]
    assert len(summaries) == len(COMMANDS)
    assert all(re.search(r"\w\.$", summary.strip()) for summary in summaries)


@pytest.mark.parametrize(("name", "example"), [(name, text) for name in COMMANDS for text in EXAMPLES[name]])
def test_each_example_parses(name, example):
    first, *arguments = shlex.split(example)
    assert ROOT.commands[name].make_context(name, arguments).params
    assert first == name


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("de", ["demo", "deblend", "design"]),
        ("deblend --rep", ["--report"]),
        ("deblend --method f", ["fourier", "fk", "fx"]),
        ("info --layout s", ["streamer"]),
    ],
)
def test_the_shell_completes(run, monkeypatch, typed, offered):
    monkeypatch.setenv("_SEISBLEND_COMPLETE", "complete_bash")
    monkeypatch.setenv("COMP_WORDS", f"seisblend {typed}")
    monkeypatch.setenv("COMP_CWORD", str(len(typed.split())))
    assert run()[1].split() == offered


def test_what_the_shell_offers_is_accepted():
    for method in CHOICES["--method"].split():
        assert type(by_name(method)).__name__.lower() == method
    for effort in CHOICES["--effort"].split():
        assert by_name("fourier", effort=effort).effort == effort
    for name in ("delivery", "layout", "geometry"):
        for value in CHOICES[f"--{name}"].split():
            assert getattr(ReadOptions(**{name: value}), name) == value
