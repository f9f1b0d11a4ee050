"""Many independent trials of one population, on the weights as they stand."""

from functools import partial
from typing import NamedTuple

import brian2
import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array
from netsim.engine.graph.buffers import touches
from netsim.engine.graph.operations import Call, Threshold
from netsim.engine.graph.recording import Record
from netsim.errors import DivergenceError, ParameterError
from netsim.simulation.network import Network
from netsim.simulation.parts import seconds, view
from populations.cells.population import Population
from populations.projections.projection import Projection
from populations.repetition import trial_runner


class Trials(NamedTuple):
    """The end of each trial; both arrays have shape (trials, cells)."""

    rate: Array
    total_input: Array


def run_trials(
    network: Network,
    population: Population,
    duration: brian2.Quantity,
    *,
    rate: ArrayLike,
    drive: ArrayLike,
    batch: bool = True,
) -> Trials:
    """Run one trial for each row of starting rates and constant drives.

    Each trial starts from the state that the network has now, its time and stimulus included. If
    nothing learns, records or draws noise, the trials are one `Network.run_batch`: the clock stays,
    and the population is left as in the last. Otherwise they run one after another, with fresh
    noise, while weights go on learning and monitors record. The network is then left as the last
    trial ended.

    Parameters
    ----------
    network, population
        The network, and the member whose variables ``rate`` and ``drive`` are set.
    duration
        Length of each trial, rounded up to whole steps of the population.
    rate, drive
        Broadcast to shape (trials, cells).
    batch
        If false, always go through ``network.run``.
    """
    steps = int(np.ceil(seconds("The duration", duration) / population.clock.dt_ - 1e-4))
    rates, drives = _per_trial(population, rate, drive)
    if network.parts.get(population.name) is not population:
        raise ParameterError(f"Population {population.name!r} is not in the network. Add it.")
    length = steps * population.clock.dt
    if not (batch and network.engine != "brian" and _are_independent(network)):
        rates, drives = rates.copy(), drives.copy()
        with trial_runner(network, length) as run_trial:
            for start, constant in zip(rates, drives, strict=True):
                run_trial(partial(_begin, population, start, constant))
                start[:], constant[:] = population.values("rate"), population.values("total_input")
        return Trials(rates, drives)
    name = population.name
    vary = {f"{name}.rate": rates, f"{name}.drive": drives}
    keep = [f"{name}.{variable}" for variable in ("rate", *population.inputs[1:])]
    try:
        out = network.run_batch(
            length, vary=vary, keep=keep, on_divergence="raise", progress=False, namespace={}
        )
    except DivergenceError:
        raise population.diverged("rate", float(length)) from None
    view(population.group, "drive")[:] = drives[-1]
    for variable, values in out.items():
        view(population.group, variable.partition(".")[2])[:] = values[-1]
    rates, *inputs = out.values()
    total = inputs.pop() if inputs else np.zeros(rates.shape)
    for values in (*inputs, drives):
        total += values
    return Trials(rates, total)


def _per_trial(population: Population, rate: ArrayLike, drive: ArrayLike) -> tuple[Array, Array]:
    rates, drives = finite_array("rate", rate), finite_array("drive", drive)
    cells = population.sheet.size
    try:
        shape = np.broadcast_shapes(rates.shape, drives.shape, (1, cells))
    except ValueError:
        shape = ()
    if len(shape) != 2 or not shape[0] or shape[1] != cells:
        raise ParameterError(
            f"rate has shape {rates.shape} and drive {drives.shape}, but both must broadcast to "
            f"(trials, {cells})."
        )
    return np.broadcast_to(rates, shape), np.broadcast_to(drives, shape)


def _begin(population: Population, rate: Array, drive: Array) -> None:
    """Give every neuron of a site the site's values."""
    view(population.group, "rate").reshape(-1, rate.size)[:] = rate
    view(population.group, "drive").reshape(-1, rate.size)[:] = drive


def _are_independent(network: Network) -> bool:
    """Say whether no trial leaves a trace: no Python, record, learning, spike or random number."""
    graph, keys = network.graph({}), set(network.randomness.keys.values())
    stored = (x for x in network.parts.values() if isinstance(x, Projection) and x.stored)
    weights = [buffer for projection in stored for buffer in projection.weight_buffers().values()]
    return not graph.writers(weights) and not any(
        isinstance(node.operation, Call | Record | Threshold) or touches(node.operation.reads, keys)
        for node in graph.nodes
    )
