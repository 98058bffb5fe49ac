"""The reference is generated from the docstrings, so each public one must be complete."""

import ast
import dataclasses
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

PAGES = Path(__file__).parents[1] / "docs/api"
SUBPACKAGES = "design filters imaging methods operators qc solvers survey synthetic"
PACKAGES = [import_module(name) for name in ["seisblend", *(f"seisblend.{n}" for n in SUBPACKAGES.split())]]
EXPORTS = {f"{p.__name__}.{name}": getattr(p, name) for p in PACKAGES for name in p.__all__}
PUBLIC = {name: x for name, x in EXPORTS.items() if inspect.isclass(x) or inspect.isfunction(x)}
MADE_BY_SEISBLEND = ("Survey", "Gather")
CHECK_NOTHING = ("largest_eigenvalue", "plot_dither", "plot_fold")


def omissions(thing):
    """What the docstring of a function or class leaves out."""
    text = inspect.cleandoc(thing.__doc__ or "")
    sections = dict(re.findall(r"^(\w+):\n((?:    .*\n?)+)", text, re.MULTILINE))
    described = re.findall(
        r"^    \**(\w+): \S", sections.get("Args", "") + sections.get("Attributes", ""), re.M
    )
    if inspect.isfunction(thing):
        wanted = ["Returns"] + ["Raises"] * (thing.__name__ not in CHECK_NOTHING)
    elif issubclass(thing, Exception) or thing.__name__ in MADE_BY_SEISBLEND:
        return [] if text else ["a docstring"]
    else:
        plain = dataclasses.is_dataclass(thing) or thing.__init__ is object.__init__
        wanted = ["Raises"] * (hasattr(thing, "__post_init__") or not plain)
    arguments = [name for name in inspect.signature(thing).parameters if not name.startswith("_")]
    return [name for name in arguments if name not in described] + [s for s in wanted if s not in sections]


def test_every_public_docstring_gives_its_arguments_returns_and_raises():
    assert len(PUBLIC) > 90
    assert {name: missing for name, thing in PUBLIC.items() if (missing := omissions(thing))} == {}


def test_an_omission_is_noticed():
    def shift(trace, seconds):
        """Delay a trace.

        Args:
            trace: (samples,).

        Returns:
            (samples,).
        """

    assert omissions(shift) == ["seconds", "Raises"]


@pytest.mark.parametrize("package", PACKAGES, ids=lambda package: package.__name__)
def test_every_package_has_a_page_of_its_exports(package):
    page = PAGES / f"{package.__name__.split('.')[-1]}.md"
    assert f"::: {package.__name__}\n" in page.read_text("utf-8")
    stub = Path(package.__file__).with_suffix(".pyi")
    if stub.exists():  # the reference lists what the stub exports
        listed = re.search(r"__all__ = (\[.*?\])", stub.read_text("utf-8"), re.DOTALL)[1]
        assert sorted(ast.literal_eval(listed)) == sorted(package.__all__)
