"""Tuning for spatial frequency and phase."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.arrays import Array, ArrayLike, Arrays
from netsim.checks import finite_array
from netsim.errors import ParameterError
from netsim.field import Field
from netsim.simulation.network import Network
from populations.cells.input_sheet import InputSheet
from populations.cells.population import Population
from populations.protocols.curves import Curves
from populations.protocols.rig import callers_names
from populations.protocols.tuning import measure_tuning

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from netsim.plots import Look


class _PhaseField(Field):
    def _scaled(self, look: "Look") -> "tuple[Array, Look]":
        return look.for_angles(self.values, 360, "twilight")


@dataclass(frozen=True, eq=False, repr=False)
class FrequencyTuning(Curves):
    """Every cell's response to each spatial frequency, at its best orientation.

    The `values` are in cycles for each unit of length. `Curves` has the other attributes.

    Attributes
    ----------
    orientations
        Each cell's best among those that were shown, in degrees; shape (cells,).
    phases
        Its best phase at each frequency, in degrees; shape (values, cells). At 0 a bright stripe
        lies on the cell, and at 90 a quarter of a cycle towards ``orientation + 90``.
    """

    orientations: Array
    phases: Array

    parameter, unit = "frequency", "cycles per unit"

    def measures(self) -> Arrays:
        """Return the best frequency, phase and orientation, and the peak.

        A silent cell has NaN, and so has the phase of one whose response does not depend on it.
        """
        is_modulated = self.at_peak(self.f1) > 1e-9 * self.peak
        return {
            "preferred_frequency": self.at_peak(self.values[:, None]),
            "preferred_phase": np.where(is_modulated, self.at_peak(self.phases), np.nan),
            "orientation": self.at_peak(self.orientations),
            "peak": self.peak,
        }

    @property
    def frequency_map(self) -> Field:
        """Each cell's best frequency."""
        return self.field("preferred_frequency")

    @property
    def phase_map(self) -> Field:
        """Each cell's best phase at that frequency."""
        return _PhaseField(self.sheet, self.measures()["preferred_phase"], "preferred phase (deg)")

    def pictures(self) -> list[Callable[["Axes"], object]]:
        """List the curves and both maps."""
        return [self.plot, self.frequency_map.plot, self.phase_map.plot]


def measure_frequency_tuning(
    network: Network,
    lgn: InputSheet,
    population: Population,
    frequencies: ArrayLike,
    *,
    namespace: Mapping[str, Any] | None = None,
    **options: Any,
) -> FrequencyTuning:
    """Show gratings of several frequencies, and leave the network as it was.

    They stand still at one phase after another, so a cell's latency does not shift its phase.

    Parameters
    ----------
    network, lgn, population
        The network, its LGN or retina, and the cells to record from.
    frequencies
        In cycles for each unit of the LGN's length.
    namespace, **options
        As for `measure_tuning`: `orientations`, `phases`, `hold`, `variable` and `component`.
    """
    values = np.unique(finite_array("frequencies", frequencies))
    if not values.size or values[0] <= 0:
        raise ParameterError(f"frequencies is {values.tolist()}, but needs values above 0.")
    names = callers_names(namespace)
    tuning = measure_tuning(
        network, lgn, population, wavelengths=1 / values, namespace=names, **options
    )
    best, cells = tuning.amplitudes.max(axis=1).argmax(axis=0), np.arange(tuning.sheet.size)
    responses, f0, f1, phases = (
        np.asarray(found)[best, :, cells].T
        for found in (tuning.amplitudes, tuning.f0, tuning.f1, tuning.phases)
    )
    curves = tuning.sheet, cells, values, responses, f0, f1, tuning.label
    return FrequencyTuning(*curves, tuning.orientations[best], phases)
