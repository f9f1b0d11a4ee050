"""Chosen synapses through time: recorded while they learn, or read from a run's stages."""

from typing import TYPE_CHECKING, Any, NamedTuple

import brian2
import numpy as np

from netsim import display
from netsim.arrays import Array
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.simulation.network import Network
from netsim.simulation.recording import Recording
from populations.inspection import plots as synapse_plots
from populations.inspection.interfaces import Chosen, SynapseSet

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap


class History:
    """The course of some synapses, from `Selection.record` or `Selection.history`.

    For a recording in a saved run, use ``History(projection, result.recordings[name])``.

    Attributes
    ----------
    synapses : Selection
        One for each column of `values`.
    recording
        Where the samples are.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import Lateral, RatePopulation
    >>> v1 = RatePopulation(Sheet(1))
    >>> lateral = Lateral(v1, [[0.5]])
    >>> network = Network(v1, lateral)
    >>> recording = lateral.select().record(network).recording
    >>> network.run(2 * ms)
    >>> History(lateral, recording).values.tolist()
    [[0.5], [0.5]]
    """

    def __init__(self, projection: SynapseSet, recording: Any) -> None:
        indices = np.asarray(recording.indices)
        if indices.max(initial=0) >= projection.count:
            raise ParameterError(
                f"The recording holds synapse {indices.max():,}, but {projection.name!r} has only "
                f"{projection.count:,}. Give the projection that was recorded."
            )
        self.synapses = projection.by_index(indices)
        self.recording = recording

    def __repr__(self) -> str:
        name = self.synapses.projection.name
        return f"<History of {len(self.synapses):,} synapses of {name!r}, {self.t.size:,} samples>"

    def _repr_html_(self) -> str:
        from netsim import plots

        title = repr(self).strip("<>")
        if not self.t.size:
            return display.facts(title, {})
        figure, axes = plots.panels(1, 1, (6.0, 3.3))
        self.plot(axes)
        return display.facts(title, {}) + display.picture(figure, title)

    @property
    def t(self) -> Array:
        """The time of each sample: in seconds if recorded, in the model's own unit for stages."""
        return np.asarray(self.recording.t)

    @property
    def values(self) -> Array:
        """Shape (samples, synapses), without units."""
        return self.recording.values

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Draw one line for each synapse, on `ax` or in a new pyplot figure.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        look = plots.Look(cmap, vmin, vmax, colorbar)
        if not self.t.size:
            raise ParameterError("Nothing has been recorded yet. Run the network first.")
        time = "time (model units)" if isinstance(self.recording, _Stages) else "time (s)"
        return synapse_plots.plot_history(self.synapses, self.recording, ax, time, look)


class _Stages(NamedTuple):
    t: Array
    values: Array
    indices: Array
    variable: str = "w"


def record(
    synapses: Chosen,
    network: Network,
    every: brian2.Quantity | None,
    variable: str,
    name: str | None,
) -> History:
    """Add a recording of the synapses to the network."""
    projection = synapses.projection
    if not isinstance(network, Network) or network.parts.get(projection.name) is not projection:
        raise ParameterError(
            f"{projection.name!r} is not in this {type(network).__name__}. Give its own network."
        )
    if not len(synapses):
        raise ParameterError(f"No synapse of {projection.name!r} is selected. Widen the selection.")
    one_of("variable", variable, projection.variables)
    recording = Recording(
        projection.synapses,
        variable,
        record=synapses.indices,
        every=every,
        name=name or _free_name(f"{projection.name}_{variable}", network),
    )
    network.add(recording)
    return History(projection, recording)


def _free_name(stem: str, network: Network) -> str:
    names = (stem, *(f"{stem}_{number}" for number in range(2, len(network.parts) + 2)))
    return next(name for name in names if name not in network.parts)


def from_stages(synapses: Chosen, result: Any) -> History:
    """Pick the synapses out of the stages among a run's arrays."""
    projection, arrays = synapses.projection, getattr(result, "arrays", None)
    if arrays is None:
        raise ParameterError(
            f"history needs a Result, not a {type(result).__name__}. On a live network, use record."
        )
    weights = arrays.get(f"stages/{projection.name}/w")
    if weights is None:
        raise ParameterError(
            f"This run stores no stages of {projection.name!r}. To follow its synapses, call "
            "record on a selection before the run."
        )
    if weights.shape[1] != projection.count:
        raise ParameterError(
            f"The run's stages hold {weights.shape[1]:,} synapses, but {projection.name!r} has "
            f"{projection.count:,}. Select from result.network."
        )
    indices = synapses.indices
    return History(projection, _Stages(arrays["stages/time"], weights[:, indices], indices))
