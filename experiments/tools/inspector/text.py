"""The circuit, a cell or a synapse, described for the terminal."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from experiments.framework.inspector.subject import Subject
from netsim.arrays import Array
from netsim.errors import ParameterError
from netsim.field import Field
from netsim.maps.orientation_map import orientation_of
from netsim.sheet import Cell, Sheet
from netsim.simulation.parts import view
from netsim.storage.tables import aligned
from populations.cells.population import Population
from populations.inspection.columns import chosen_neurons
from populations.projections.projection import Projection

_SYNAPSES_SHOWN = 8
_FIELD_HEADER = ("projection", "direction", "cells", "sum", "least", "greatest", "strongest at")


def describe_circuit(subject: Subject) -> str:
    """List the populations, the projections and the stored stages."""
    lines = [subject.title, "", str(subject.circuit)]
    if len(times := subject.stages.get("time", np.empty(0))):
        span = f"from time {times[0]:g} to {times[-1]:g} ({subject.time_unit})"
        lines += ["", f"{len(times)} stages are stored, {span}."]
    return "\n".join(lines)


def describe_cell(
    subject: Subject, population: Population | None, cell: Cell | None, neuron: int | None = None
) -> str:
    """Give the tuning, the state and a line on each field of a cell, or else of one neuron."""
    population = population or subject.cortex
    sheet = population.sheet if population else subject.sheet
    if cell is not None:
        index = sheet.index(cell)
    elif population is None:
        raise ParameterError("This run has no population, and so no neurons. Try --cell.")
    else:
        index = int(chosen_neurons(population, None, neuron)[0]) % sheet.size
    facts: list[tuple[str, Any]] = []
    tuned = population and population.orientation_map
    if orientation_map := (subject.orientation_map if population is subject.cortex else tuned):
        z = orientation_map.cells[index]
        facts += [("orientation (deg)", float(orientation_of(z))), ("selectivity", float(abs(z)))]
    if population:
        facts += _state(population, chosen_neurons(population, index, neuron))
    title = f"Cell {index}" if neuron is None else f"Neuron {neuron}, in cell {index}"
    name = f" of {population.name}" if population else ""
    lines = [f"{title}{name}, at (row, column) {_place(sheet, index)}", "", *aligned(facts)]
    fields = list(_fields(subject, population, cell, neuron))
    ending = aligned([_FIELD_HEADER, *fields]) if fields else ["It has no synapses."]
    return "\n".join([*lines, "", *ending])


def _state(population: Population, neurons: Array) -> Iterator[tuple[str, Any]]:
    """Yield the variables that the neurons store, in SI units and averaged."""
    group = population.group
    if neurons.size > 1:
        yield "neurons (averaged below)", neurons.size
    for name in sorted(group.equations.names - group.equations.subexpr_names):
        if not group.variables[name].scalar:
            yield name, float(view(group, name)[neurons].mean())


def _fields(
    subject: Subject, population: Population | None, cell: Cell | None, neuron: int | None
) -> Iterator[Sequence[Any]]:
    for name, part in subject.circuit.projections.items():
        for variable in part.weight_variables:
            label = name if variable == "w" else f"{name}.{variable}"
            if part.target is population:
                yield label, "incoming", *_summary(part.incoming(cell, variable, neuron=neuron))
            if part.source is population:
                yield label, "outgoing", *_summary(part.outgoing(cell, variable, neuron=neuron))


def _summary(field: Field) -> Sequence[Any]:
    present = field.values[~np.isnan(field.values)]
    if not present.size:
        return 0, "", "", "", ""
    strongest = _place(field.sheet, int(np.nanargmax(np.abs(field.values))))
    return f"{present.size:,}", present.sum(), present.min(), present.max(), strongest


def describe_synapse(projections: Sequence[Projection], source: Cell, target: Cell) -> str:
    """Give every column of the synapses between two cells, in each projection that has any."""
    if not projections:
        raise ParameterError("This run has no projections, and so no synapses. Try --cell.")
    parts, refusals = [], []
    for projection in projections:
        try:
            synapses = projection.synapse(source, target)
        except ParameterError as refusal:
            refusals.append(refusal)
            continue
        title = f"{projection.name}: {projection.source.name} to {projection.target.name}"
        if len(synapses) > 1:
            title += (
                f", {len(synapses):,} synapses ({min(len(synapses), _SYNAPSES_SHOWN)} shown) that "
                f"make a weight of {projection.weight(source, target):.6g} between the cells"
            )
        table = synapses[:_SYNAPSES_SHOWN].table()
        rows = [(name, *values.tolist()) for name, values in table.items()]
        parts.append("\n".join([title, *(f"  {line}" for line in aligned(rows))]))
    if not parts:
        raise refusals[0]
    return "\n\n".join(parts)


def _place(sheet: Sheet, index: int) -> str:
    return str(tuple(sheet.positions[index].tolist()))
