"""``netsim run``."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from experiments.cli import options
from experiments.cli.loading import find_entry, is_own
from experiments.cli.map_options import map_options, read_map
from experiments.cli.running import new_folder, print_result, resumable
from experiments.framework.checkpoint import DEFAULT_INTERVAL
from experiments.framework.folder import FIGURES_FOLDER, refuse_inputs, run_files, writing_to
from netsim.errors import ParameterError


@click.command("run", cls=options.ExperimentCommand)
@click.argument("name")
@options.out_option(required=False, default="a new one, NAME-1 and so on")
@options.parameter_options
@options.seed_option
@options.engine_option
@options.overwrite_option
@options.accept_changes_option
@click.option(
    "--resume", is_flag=True, help="Go on with this run if DIR holds it, and otherwise start it."
)
@click.option(
    "--checkpoint-every",
    type=float,
    default=DEFAULT_INTERVAL,
    show_default=True,
    metavar="SECONDS",
    help="Real time between the checkpoints from which netsim resume goes on.",
)
@click.option(
    "--figure-format",
    type=options.FIGURE_FORMAT,
    help=f"Also write the figures for a journal, to DIR/{FIGURES_FOLDER}. With only "
    "--figure-width, this is pdf.",
)
@options.width_option("--figure-width", None)
@options.json_option
@options.quiet_option
@map_options
def command(
    name: str,
    out: Path | None,
    preset: str,
    config: Path | None,
    settings: tuple[str, ...],
    seed: int,
    engine: str,
    overwrite: bool,
    resume: bool,
    accept_changes: bool,
    checkpoint_every: float,
    figure_format: str | None,
    figure_width: float | None,
    as_json: bool,
    quiet: bool,
    map_file: Path | None,
    **reading: Any,
) -> None:
    """Run an experiment, and save its numbers, figures and report.

    NAME is a built-in experiment, or your own as FILE.py:Class or MODULE:Class.
    """
    if out is None and (resume or overwrite):
        flag = "--resume" if resume else "--overwrite"
        raise ParameterError(f"{flag} needs the run's folder. Add --out DIR.")
    entry, values = find_entry(name), options.parameter_values(config, settings)
    entry.parameters.from_preset(preset, **values)  # refuse bad values before the slow imports
    orientation_map = read_map(map_file, reading)
    experiment = entry.experiment(
        orientation_map, preset=preset, seed=seed, engine=engine, **values
    )
    with new_folder(experiment.name) if out is None else nullcontext(out) as folder:
        files = run_files(plate.name for plate in experiment.plates)
        refuse_inputs(folder, files, [config] if config else [])
        kind, replace = figure_format or ("pdf" if figure_width else None), overwrite or resume
        if kind:  # refuse now what would be refused after the run
            printed = (f"{plate.name}.{kind}" for plate in experiment.plates)
            with writing_to(folder / FIGURES_FOLDER, printed, overwrite=replace):
                pass
        with resumable(folder, name if is_own(name) else None):
            result = experiment.run(
                folder,
                overwrite=overwrite,
                resume=resume,
                accept_changes=accept_changes,
                checkpoint_every=checkpoint_every,
                progress=not quiet,
            )
    if kind:
        figures = folder / FIGURES_FOLDER
        result.save_figures(figures, format=kind, width=figure_width or "double", overwrite=replace)
        click.echo(f"Figures: {figures}", err=True)
    shown = orientation_map.notes if orientation_map else ()
    print_result(result, folder, as_json=as_json, shown=shown)
