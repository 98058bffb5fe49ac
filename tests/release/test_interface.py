"""A program written against a release keeps working. Anything may be added; nothing may go."""

import json
import re
import runpy
import signal
from pkgutil import resolve_name

import pytest

import seisblend
from seisblend.methods import FK
from tests.release import interface
from tests.release.record import HERE, LATEST, RELEASES

RELEASED = {release: json.loads((HERE / release / "interface.json").read_text()) for release in RELEASES}


def accepts(released, now):
    """Whether each call that fits the released parameters fits today's.

    A default may become None, which leaves the choice to the data.
    """

    def kept(old, new):
        name, has_default, _ = old.partition("=")
        return old == new or (new.startswith(f"{name}=") and (not has_default or new == f"{name}=None"))

    by_place = next((k for k, word in enumerate(released) if word[0] == "*"), len(released))
    by_name = [word for word in released[by_place:] if word != "*"]
    added = [new for new in now if not any(kept(old, new) for old in released)]
    return (
        len(now) >= by_place
        and all(map(kept, released[:by_place], now))
        and all(any(kept(old, new) for new in now) for old in by_name)
        and all("=" in word or word[0] == "*" for word in added)
    )


def broken(released, now):
    """The members that are gone or changed."""
    return {
        name: (was, now.get(name, "gone"))
        for name, was in released.items()
        if name not in now
        or not (accepts(was, now[name] or []) if isinstance(was, list) else was == now[name])
    }


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b=1 * c=2", True),
        ("a b=None d=0 * e=3 c=2 **more", True),
        ("a b=1 c=2", True),
        ("b=1 a * c=2", False),
        ("a * b=1 c=2", False),
        ("a b=2 * c=2", False),
        ("a b * c=2", False),
        ("a b=1", False),
        ("a b=1 * c=2 d", False),
    ],
)
def test_the_pin_tells_an_addition_from_a_break(now, fits):
    assert accepts(["a", "b=1", "*", "c=2"], now.split()) == fits


def test_every_name_is_at_every_path_with_its_parameters_and_fields(release):
    faults = {}
    for paths, released in RELEASED[release]["names"].items():
        first, *others = paths.split()
        module, name = first.split(":")
        assert name in resolve_name(module).__all__, first
        assert all(resolve_name(path) is resolve_name(first) for path in others), paths
        faults[first] = broken(released, interface.describe_name(first))
    assert {name: fault for name, fault in faults.items() if fault} == {}


def test_what_a_survey_hands_out_keeps_its_members(release, stored):
    survey = seisblend.open_survey("combed.sgy", times="times.csv")
    now = interface.returned_values(survey, "true.sgy")
    for name, released in RELEASED[release]["returned"].items():
        assert broken(released, interface.describe_value(now[name])) == {}, name


def test_every_command_keeps_its_arguments_and_flags(release):
    now = interface.commands()
    for command, released in RELEASED[release]["commands"].items():
        changed = broken(released, now[command])
        for flag, (was, takes) in changed.items():  # a flag may become repeatable
            assert takes == "list[{}], {}".format(*was.split(", ", 1)), f"{command} {flag}"
        added = [takes for flag, takes in now[command].items() if flag not in released]
        assert not any(takes.endswith("required") for takes in added), command


@pytest.mark.parametrize(
    ("options", "mishap", "status"),
    [
        ([], None, 0),
        (["--times", "absent.csv"], None, 1),
        (["--no-such-flag"], None, 2),
        ([], lambda: 1 / 0, 3),
        ([], lambda: signal.raise_signal(signal.SIGINT), 130),
        ([], lambda: signal.raise_signal(signal.SIGTERM), 143),
    ],
)
@pytest.mark.parametrize("release", [LATEST])
def test_exit_statuses(stored, run, monkeypatch, options, mishap, status):
    solve, mishaps = FK.solve, [mishap] if mishap else []

    def troubled(*given):
        if mishaps:
            mishaps.pop()()
        return solve(*given)

    monkeypatch.setattr(FK, "solve", troubled)
    command = "deblend combed.sgy --times times.csv -o new.sgy --method fk --iterations 2 --threads 1"
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    try:
        assert run(*command.split(), *options)[0] == status
    finally:
        signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize(
    ("release", "example"), [(path.parts[-3], path.name) for path in sorted(HERE.glob("*/examples/*.py"))]
)
def test_its_examples_run_unchanged(release, stored, example, capsys):
    (stored / "clean.sgy").unlink()
    runpy.run_path(str(HERE / release / "examples" / example))
    assert float(re.findall(r"([-\d.]+) dB", capsys.readouterr().out)[-1]) > 12
