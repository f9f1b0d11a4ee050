"""The runs of GCAL that its claims and its figures share."""

from typing import Any

from experiments.framework.claims import Bench
from experiments.framework.result import Result
from experiments.framework.run_file import Record
from experiments.gcal import measures, model
from experiments.gcal.gratings import AfferentMap
from experiments.gcal.parameters import VARIANTS, GCALParameters
from experiments.gcal.protocol import GCAL
from netsim.arrays import Array

NORMAL_REARING, BIASED_REARING = 3000, 2000

_LATE = 5000  # iterations


def grown(bench: Bench, variant: str = "GCAL", *, repeat: int = 0, **changes: Any) -> Result:
    """Return a run that claims share. Those at the usual size and contrast have tuning curves."""
    parameters = GCALParameters(**VARIANTS[variant], **changes)
    tuning = parameters.side == parameters.contrast == 1
    return bench.once(_run, parameters.replace(tuning=tuning), bench.seeds(repeat + 1)[repeat])


def _run(parameters: GCALParameters, seed: int) -> Result:
    result = GCAL(seed=seed, **parameters.model_dump()).run(progress=False)
    return Result(Record(result.summary, result.arrays, result.maps, {}), GCAL)  # no synapses


def at(result: Result, name: str, iteration: int) -> Any:
    """Return the row of an array that belongs to the stage after `iteration` patterns."""
    return result[name][result["stages/time"].tolist().index(iteration)]


def late_rates(result: Result) -> Array:
    """Return each cell's mean rate over the last 5,000 iterations."""
    before = at(result, "stages/summed_rate", result.parameters.iterations - _LATE)
    return (result["stages/summed_rate"][-1] - before) / _LATE


def reared_maps(bench: Bench, *, biased: bool) -> tuple[Array, Array]:
    """Return z after normal rearing, and after more iterations with or without a bias."""
    if biased:
        return bench.once(_rear, bench.seeds(1)[0])
    result, times = grown(bench), (NORMAL_REARING, NORMAL_REARING + BIASED_REARING)
    before, after = (measures.central(at(result, "stages/z", x), result.parameters) for x in times)
    return before, after


def _rear(seed: int) -> tuple[Array, Array]:
    parameters = GCALParameters()
    network = model.build_network(parameters, seed, "fast")
    retina, read_map = network["retina"], AfferentMap(network)
    network.run(NORMAL_REARING * retina.duration, namespace={})
    before = read_map(fixed=True)
    retina.show(model.training_stimulus(parameters, orientations=(60, 120)))
    network.run(BIASED_REARING * retina.duration, namespace={})
    after = read_map(fixed=True)
    return measures.central(before, parameters), measures.central(after, parameters)
