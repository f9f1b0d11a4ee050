"""``netsim reproduce``."""

from pathlib import Path

import click

from experiments.cli import options
from experiments.framework import catalogue
from experiments.framework.claims import Verdict
from netsim.checks import one_of


@click.command("reproduce")
@click.argument("name", required=False)
@options.out_option()
@options.preset_option
@options.seed_option
@click.option("--workers", type=click.IntRange(1), help="Processes; by default one for each core.")
@options.overwrite_option
@options.quiet_option
def command(
    name: str | None,
    out: Path,
    preset: str,
    seed: int,
    workers: int | None,
    overwrite: bool,
    quiet: bool,
) -> int:
    """Measure the papers' claims and draw their figures.

    NAME is one experiment, or map-statistics; by default all. After an interruption, repeat the
    command to go on. The exit code is 1 if a claim fails.
    """
    from experiments.tools.reproduction.whole import reproduce

    names = catalogue.subjects()
    found = reproduce(
        names if name is None else [one_of("experiment", name, names)],
        out,
        preset=preset,
        seed=seed,
        workers=workers,
        overwrite=overwrite,
        progress=not quiet,
    )
    for origin, heading in (("paper", "The papers' claims"), ("ours", "Our own checks")):
        counted = [f"{n} {verdict}" for verdict, n in found["counts"][origin].items() if n]
        click.echo(f"{heading}: {'; '.join(counted) or 'none'}")
    if disputes := found["counts"]["disputes"]:
        click.echo(f"Distinct disputes with the papers: {disputes}")
    for subject, findings in found["subjects"].items():
        for claim in findings["claims"]:
            if claim["verdict"] == Verdict.FAILED:
                click.echo(f"{subject} {claim['label']} failed. {claim['reason']}")
        if findings["figure_error"]:
            click.echo(f"{subject} could not be drawn. {findings['figure_error']}")
    click.echo(f"Report: {out / 'report.html'}")
    return 0 if found["passed"] else 1
