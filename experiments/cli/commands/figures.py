"""``netsim figures``."""

from pathlib import Path

import click

from experiments.cli import options
from experiments.cli.loading import named_class
from experiments.framework.folder import FIGURES_FOLDER


@click.command("figures")
@click.argument("run", type=click.Path(path_type=Path))
@click.option(
    "--format",
    "kind",
    type=options.FIGURE_FORMAT,
    default="pdf",
    show_default=True,
    help="The format of the files.",
)
@options.width_option("--width", "double")
@click.option("--only", multiple=True, metavar="NAME", help="Write this figure. May be repeated.")
@options.out_option(required=False, default=f"RUN/{FIGURES_FOLDER}")
@options.experiment_option
@options.overwrite_option
def command(
    run: Path,
    kind: str,
    width: float,
    only: tuple[str, ...],
    out: Path | None,
    experiment: str | None,
    overwrite: bool,
) -> None:
    """Write a saved run's figures for a journal, without simulating again.

    RUN is the run's folder. The paths of the files are printed.
    """
    from experiments.framework.result import Result

    result = Result.load(run, named_class(experiment))
    folder = out or (run if run.is_dir() else run.parent) / FIGURES_FOLDER
    paths = result.save_figures(folder, format=kind, width=width, names=only, overwrite=overwrite)
    for path in paths:
        click.echo(path)
    if not paths:
        click.echo("This run has no figures.", err=True)
