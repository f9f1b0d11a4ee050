"""What several claims read from grown maps, and the densities that they expect."""

from experiments.elastic_net.conditions import Condition
from experiments.framework.claims import Bench, below, between

CRYSTAL = between(3.5, 4.2)  # filtered noise has pi, and a perfect crystal 4
STRIPED = below(1)


def results(bench: Bench, condition: Condition, name: str) -> list[float]:
    """Return one of the results of each run."""
    return [run.results[name] for run in condition.runs(bench)]


def densities(bench: Bench, condition: Condition) -> list[float]:
    """Return each run's pinwheel density by the measured spacing, as the paper takes it."""
    return results(bench, condition, "band_density")
