"""Options that several commands share."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from experiments.cli.config import read_config
from experiments.cli.loading import find_entry, is_own
from experiments.framework import catalogue
from experiments.framework.help import parameter_help
from netsim import journal
from netsim.checks import ENGINES
from netsim.errors import ParameterError
from netsim.parameters import PRESETS

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]


def together(*decorators: Decorator) -> Decorator:
    """Apply several options as one, in the order given."""

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


preset_option = click.option(
    "--preset",
    type=click.Choice(PRESETS),
    default="quick",
    show_default=True,
    help="Both have the paper's model; quick has fewer trials or a shorter run.",
)
seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, help="Source of randomness."
)
engine_option = click.option(
    "--engine",
    type=click.Choice(ENGINES),
    default="fast",
    show_default=True,
    help="Compiled loops, Brian2's own code, or JAX on its device, such as a GPU.",
)
experiment_option = click.option(
    "--experiment", metavar="FILE.py:Class", help="The run's class, if it is your own."
)
FIGURE_FORMAT = click.Choice(journal.FORMATS, case_sensitive=False)
overwrite_option = click.option("--overwrite", is_flag=True, help="Replace what the folder holds.")
accept_changes_option = click.option(
    "--accept-changes", is_flag=True, help="Resume although the experiment's code has changed."
)
json_option = click.option(
    "--json", "as_json", is_flag=True, help="Print all of summary.json in place of the results."
)
quiet_option = click.option("--quiet", is_flag=True, help="Show no progress.")
parameter_options = together(
    preset_option,
    click.option(
        "--config", type=click.Path(path_type=Path), help="TOML file of KEY = VALUE lines."
    ),
    click.option(
        "--set",
        "settings",
        multiple=True,
        metavar="KEY=VALUE",
        help="Set a parameter, over --config and the preset. May be repeated.",
    ),
)


def out_option(*, required: bool = True, default: str = "") -> Decorator:
    """Return the option that names the folder to write to. `default` describes the usual one."""
    text = "Folder to write to." + (f"  [default: {default}]" if default else "")
    folder = click.Path(path_type=Path)
    return click.option("--out", type=folder, required=required, metavar="DIR", help=text)


def width_option(flag: str, default: str | None) -> Decorator:
    """Return the option for the width of figures, which gives millimetres."""
    return click.option(
        flag,
        metavar="WIDTH",
        default=default,
        callback=lambda _, __, value: value if value is None else journal.millimetres(value),
        help="The figures' width: single (89 mm), double (183 mm), or millimetres.  "
        "[default: double]",
    )


def parameter_values(config: Path | None, settings: tuple[str, ...]) -> dict[str, Any]:
    """Merge ``--config`` and ``--set``."""
    notes: list[str] = []
    values = {} if config is None else read_config(config, notes)
    for note in notes:
        click.echo(note, err=True)
    for setting in settings:
        key, equals, value = setting.partition("=")
        if not equals:
            raise ParameterError(f"--set got {setting!r}. Write KEY=VALUE, such as trials=100.")
        values[key.strip()] = value.strip()
    return values


class ExperimentCommand(click.Command):
    """A command whose ``--help`` lists the parameters of the experiment named, or of all."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Note which experiments are named, since help is shown before arguments are read."""
        own = [word for word in args[:1] if is_own(word) and not word.startswith("-")]
        ctx.meta["experiments"] = own or [name for name in catalogue.names() if name in args]
        return super().parse_args(ctx, args)

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """Set apart ``--map`` and the options after it, which say how to read the map."""
        names = [option.name for option in self.params]
        of_maps = names[names.index("map_file") :] if "map_file" in names else []
        for title, wanted in (("Options", False), ("Options for a measured map", True)):
            chosen = (item for item in self.get_params(ctx) if (item.name in of_maps) == wanted)
            if rows := [row for option in chosen if (row := option.get_help_record(ctx))]:
                with formatter.section(title):
                    formatter.write_dl(rows)

    def format_epilog(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List each parameter's default, meaning and unit."""
        for name in ctx.meta.get("experiments") or catalogue.names():
            described = parameter_help(find_entry(name).parameters)
            rows = [(f"{key}={default}", text) for key, default, text in described]
            with formatter.section(f"Parameters of {name}, with their defaults"):
                formatter.write_dl(rows)
