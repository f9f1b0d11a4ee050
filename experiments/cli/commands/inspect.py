"""``netsim inspect``."""

import re
from pathlib import Path
from typing import Any

import click

from experiments.cli import options
from experiments.cli.loading import named_class
from experiments.framework.folder import INSPECTOR_FILE
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.sheet import Cell
from netsim.storage.files import write_text

_CELL = re.compile(r"\(?\s*(-?\d{1,12})\s*(?:,\s*(-?\d{1,12})\s*)?\)?")


class _CellType(click.ParamType):
    name = "cell"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Cell:
        if not (match := _CELL.fullmatch(value.strip())):
            self.fail(f"{value!r} is not a cell. Write ROW,COLUMN or an index: 3,4 or 130.")
        return int(match[1]) if match[2] is None else (int(match[1]), int(match[2]))


@click.command("inspect")
@click.argument("folder", metavar="DIR", type=click.Path(path_type=Path))
@click.option("--cell", type=_CellType(), help="Describe a cell: ROW,COLUMN or its index.")
@click.option("--neuron", type=int, help="Describe one neuron, by its index in the population.")
@click.option("--population", metavar="NAME", help="That of --cell or --neuron.  [default: v1]")
@click.option(
    "--synapse",
    type=_CellType(),
    nargs=2,
    metavar="SOURCE TARGET",
    help="Describe the synapse from one cell to another.",
)
@click.option("--projection", metavar="NAME", help="The projection of --synapse.  [default: all]")
@click.option(
    "--html",
    is_flag=False,
    flag_value="",
    metavar="[FILE]",
    help=f"Write a page on which to click cells.  [default: DIR/{INSPECTOR_FILE}, if missing]",
)
@options.experiment_option
@options.overwrite_option
def command(
    folder: Path,
    cell: Cell | None,
    neuron: int | None,
    population: str | None,
    synapse: tuple[Cell, Cell] | None,
    projection: str | None,
    html: str | None,
    experiment: str | None,
    overwrite: bool,
) -> None:
    """Show a saved run's circuit, a cell or a synapse, or write a page to explore them."""
    if cell is not None and neuron is not None:
        raise ParameterError("A neuron's index says in which cell it is. Leave --cell out.")
    if population is not None and cell is None and neuron is None:
        raise ParameterError("--population goes with --cell or --neuron, such as --cell 3,4.")
    if projection is not None and synapse is None:
        raise ParameterError(
            "--projection goes with --synapse. Add one, such as --synapse 3,4 3,5."
        )
    from experiments.framework.result import Result

    result = Result.load(folder, named_class(experiment))  # before the slow import of Brian2
    from experiments.framework.inspector.page import render_inspector
    from experiments.framework.result import inspected
    from experiments.tools.inspector import text, writing

    path = Path(html) if html else (folder if folder.is_dir() else folder.parent) / INSPECTOR_FILE
    writes = html is not None and (bool(html) or overwrite or not path.is_file())
    if writes:
        writing.check_path(path, overwrite=overwrite)
    subject, parts = inspected(result), []
    if cell is not None or neuron is not None:
        named = _chosen("population", population, subject.circuit.populations)
        chosen = None if population is None else named[0]
        parts.append(text.describe_cell(subject, chosen, cell, neuron))
    if synapse is not None:
        named = _chosen("projection", projection, subject.circuit.projections)
        parts.append(text.describe_synapse(named, *synapse))
    click.echo("\n\n".join(parts) or text.describe_circuit(subject))
    if writes:
        content, notes = render_inspector(subject)
        write_text(path, content)
        for note in notes:
            click.echo(note, err=True)
    elif html is not None:
        click.echo("The run has its page already. --overwrite writes it anew.", err=True)
    if html is not None:
        click.echo(f"\nPage: {path}")


def _chosen(kind: str, name: str | None, parts: dict[str, Any]) -> list[Any]:
    return list(parts.values()) if name is None else [parts[one_of(kind, name, parts)]]
