"""Our checks of the measures of maps. Each tests one on a map whose statistics are known."""

from experiments.framework.claims import Bench
from experiments.framework.report import Picture
from experiments.shared.map_figures import pictures
from netsim.maps.measures.statistics import MapStatistics
from netsim.maps.synthetic import synthetic_map
from netsim.sheet import Sheet

SHOWCASE = None


def gallery(bench: Bench) -> list[Picture]:
    """Draw the figures of ``netsim analyze`` for a synthetic map, 16 column spacings wide."""
    shown = synthetic_map(Sheet(320, periodic=True, pixel_size=0.04), 20, seed=bench.seed)
    return pictures(MapStatistics(shown, seed=bench.seed))
