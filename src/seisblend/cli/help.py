"""The layout of `--help`: examples first, then the options in groups, the usual ones on top."""

import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand

EXAMPLES = {
    "demo": ["demo", "demo --tutorial project -o project"],
    "info": ["info nodes.sgy --times shots.csv --record-length 8"],
    "blend": ["blend shots.sgy --times times.csv -o blended.sgy"],
    "deblend": [
        "deblend line.sgy --times times.csv -o clean.sgy --report qc.html",
        "deblend nodes.sgy --times shots.csv --record-length 8 -o clean.sgy",
        "deblend --job project.toml",
    ],
    "trial": [
        "trial line.sgy --times times.csv --receivers 10:14 --vary effort=fast,default -o trial.html",
        "trial line.sgy --times times.csv --vary method=fourier,mine:denoise --truth true.sgy -o trial.html",
    ],
    "quality": ["quality true.sgy clean.sgy"],
    "qc": ["qc line.sgy clean.sgy --times times.csv -o qc.html"],
    "design": [
        "design --shots 300 --record-length 16 --speed 4.5 --pop-spacing 25 --sources 3 -o plan.sps",
        "design --record-length 12 --speed 4.5 --sources 3 --target 10s --plot paces.png",
        "design times.csv --gather pilot.sgy",
        "design --shots 400 --record-length 6 --ratio 3 -o times.csv",
    ],
    "migrate": ["migrate line.sgy --times t.csv --velocity v.npy --spacing 10 -o z.sgy"],
}

# An option stands in the first group that names it: one of its command's own, else a shared one.
_OWN_GROUPS = {
    "demo": {"Usual options": "--output --tutorial --overwrite"},
    "deblend": {
        "Method": "--effort --method --iterations --set --joint-receivers --spacing",
        "Delivery": "--sort --headers --write-format --revision",
        "Noise and bad traces": "--denoise --noise --removed --rebuild-missing",
    },
    "trial": {
        "Usual options": "--vary --output --times --record-length --receivers --select --truth --target "
        "--overwrite",
        "Method": "--effort --method --iterations --set --joint-receivers --spacing",
    },
    "design": {
        "Usual options": "--shots --record-length --ratio --optimise --output --plot --overwrite",
        "Vessels and lines": "--speed --pop-spacing --vessels --lines --line-length --line-spacing "
        "--turn-time --origin --azimuth",
        "Vibroseis fleets": "--fleets --sweep-length --slip-time --move-up-time",
        "Prediction": "--predict --ambient --water-depth",
        "Firing pattern": "--pattern --sources --dither --delay --incoherency --dt --seed --first-shot",
        "Limits and optimisation": "--recharge --total-time --band --anneal",
        "Studies": "--target --score --study --ratios --delays --ranks --draws",
        "The pilot that is deblended": "--gather --receiver --pilot --method --spacing",
    },
    "migrate": {
        "Usual options": "--output --velocity --spacing --times --record-length --picture --overwrite",
        "More outputs": "--deblended --partial",
        "Wavelet": "--ricker --wavelet --wavelet-delay --band",
        "Inversion": "--plain --mute --iterations --extrapolator --rank --window",
        "Where the model lies": "--origin --azimuth --datum --source-depth --receiver-depth",
    },
}
_USUAL = (
    "--output --times --record-length --continuous --report --json --strict --target --select --overwrite"
)
_SHARED_GROUPS = {
    "Report": "--velocity --show",
    "Firing times": "--time-shift --record-start --clock-drift --check-times --time-unit --shot-column "
    "--time-column",
    "Vibroseis": "--lead-in --sweep --linear-sweep --ground-force --correlated",
    "Survey layout": "--delivery --layout --geometry --crs --receiver-table --navigation "
    "--override-positions --receivers",
    "Noise and bad traces": "--denoise --rebuild-missing",
    "Method": "--joint-receivers",
    "Trace headers": "--shot-bytes --line-bytes --receiver-bytes --source-bytes --position-bytes "
    "--time-bytes",
    "Files with wrong headers": "--dt --samples --sample-format --byte-order",
    "Running": "--job --threads --memory --scheduler --restart --help",
}
UNGROUPED = "Other options"
_FILES = ("FILE", "OUT", "HTML", "TOML", "PICTURE", "TABLE", "DIR")  # what stands for a file's name


def group_options(command: str, options: list[Any]) -> dict[str, list[Any]]:
    """The options under their headings, in the order of the tables above."""
    own = _OWN_GROUPS.get(command, {})
    left = list(options)
    groups: dict[str, list[Any]] = {}
    for title, flags in [*({"Usual options": _USUAL} | own).items(), *_SHARED_GROUPS.items()]:
        for option in [option for flag in flags.split() for option in left if flag == option.opts[0]]:
            groups.setdefault(title, []).append(option)
            left.remove(option)
    return groups | ({UNGROUPED: left} if left else {})


class GroupedHelp(TyperCommand):
    """Plain text, since Typer's panels load Rich, which slows `--help` down."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Warn of a second file for an option that takes one. Scripts may count on the last one winning."""
        given = Counter(self.make_parser(ctx).parse_args(args=list(args))[2])
        for option, count in () if ctx.resilient_parsing else given.items():
            if count > 1 and option.metavar in _FILES and not option.multiple:
                message = f"{option.opts[0]} is given {count} times, and takes one file. The last is used."
                print(f"Warning: {message}", file=sys.stderr)
        return super().parse_args(ctx, args)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [*map(_placeholder, self._parameters(ctx, "argument")), "[OPTIONS]"]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        examples = EXAMPLES[str(self.name)]
        with formatter.section("Examples" if len(examples) > 1 else "Example"):
            formatter.write("".join(f"  seisblend {example}\n" for example in examples))
        if arguments := self._parameters(ctx, "argument"):
            with formatter.section("Arguments"):
                formatter.write_dl([(_placeholder(argument), argument.help) for argument in arguments])
        for title, options in group_options(str(self.name), self._parameters(ctx, "option")).items():
            with formatter.section(title):
                formatter.write_dl([option.get_help_record(ctx) for option in options], col_max=24)

    def _parameters(self, ctx: Any, kind: str) -> list[Any]:
        return [parameter for parameter in self.get_params(ctx) if parameter.param_type_name == kind]


def _placeholder(argument: Any) -> str:
    name = argument.metavar.removesuffix("...") + "..." * (argument.nargs == -1)
    return name if argument.required else f"[{name}]"
