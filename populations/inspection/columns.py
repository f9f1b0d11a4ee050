"""What tables and graphs say about each neuron of a population."""

import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np

from netsim.arrays import Array
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap, orientation_of
from populations.cells.population import Population


def neurons_of(population: Population, cells: Array) -> Array:
    """Return all neurons at the given cells, ascending if the cells are."""
    return (np.arange(0, population.size, population.sheet.size)[:, None] + cells).ravel()


def chosen_neurons(population: Population, cells: Any, neurons: Any) -> Array:
    """Return, ascending, those of `neurons` that lie at `cells`. None stands for all."""
    sheet, size = population.sheet, population.size
    found = np.arange(size) if cells is None else neurons_of(population, sheet.cells(cells))
    if neurons is not None:
        given = np.ravel(neurons)
        if given.size and not (given.dtype.kind in "iu" and 0 <= given.min() <= given.max() < size):
            raise ParameterError(
                f"{population.name!r} has no neuron {reprlib.repr(neurons)}. Give whole numbers "
                f"from 0 to {size - 1}."
            )
        found = np.intersect1d(found, given)
    return found.astype(np.int32)


def preferences(population: Population) -> Array:
    """Return the polar map's value at each cell, or say that the population has none."""
    orientation_map = population.orientation_map
    if orientation_map is None:
        raise ParameterError(
            f"The cells of {population.name!r} have no preferred orientations. If they should, "
            f"set network[{population.name!r}].orientation_map to their map."
        )
    if not (
        isinstance(orientation_map, OrientationMap)
        and np.array_equal(orientation_map.sheet.mask, population.sheet.mask)
    ):
        raise ParameterError(
            f"The orientation_map of {population.name!r} is {orientation_map!r}, but must be an "
            f"OrientationMap with the cells of {population.sheet}."
        )
    return orientation_map.cells


def cell_columns(population: Population) -> dict[str, Callable[[Array], Array]]:
    """Return, for each attribute, the function that gives its values for an array of neurons."""
    sheet = population.sheet

    def of_cells(values: Callable[[], Array]) -> Callable[[Array], Array]:
        return lambda neurons: values()[neurons % sheet.size]

    columns = {
        "cell": lambda neurons: neurons % sheet.size,
        "row": of_cells(lambda: sheet.positions[:, 0]),
        "column": of_cells(lambda: sheet.positions[:, 1]),
    }
    if population.neurons_per_site > 1:
        columns["neuron"] = np.array
    if (inhibitory := vars(population).get("inhibitory")) is not None:
        columns["inhibitory"] = lambda neurons: np.full(neurons.shape, inhibitory)
    if population.orientation_map is not None:
        columns["orientation"] = of_cells(lambda: orientation_of(preferences(population)))
        columns["selectivity"] = of_cells(lambda: np.abs(preferences(population)))
    return columns
