"""Sheets of LGN cells that follow a stimulus."""

from typing import Any

import numpy as np

from netsim.arrays import Array
from netsim.checks import between
from netsim.engine.graph.buffers import Buffer
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.simulation.settings import Setting
from populations.cells.input_sheet import InputSheet
from populations.cells.patterns import Presentation
from populations.cells.stimuli import Noise, Stimulus


class LGN(InputSheet):
    """One sheet of cells with ``rate = baseline + gain * pattern``.

    Parameters
    ----------
    sheet
        Where the cells are.
    activity
        The patterns: `CorrelatedNoise`, `FilteredNoise`, `Gratings` or `Frames`.
    hold
        Steps for which each pattern stays. Rules learn on the last, so the cortex can settle.
    baseline, gain
        Without a baseline, rates are signed deviations from the spontaneous level.
    rectified
        Whether negative rates become 0.
    dt
        Time step; by default ``defaultclock.dt`` if you have set that, and else 1 ms.
    name
        Unique within a network. The cells are the population ``<name>_on``.

    Attributes
    ----------
    on : Population
        Its ``group`` is a plain ``brian2.NeuronGroup``.
    layers : dict of Population
        By polarity.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network
    >>> from populations import Frames
    >>> lgn = LGN(Sheet(1, 2), Frames([[[1, -1]]]), baseline=5, gain=2)
    >>> Network(lgn).run(1 * ms)
    >>> lgn.on.values().tolist()
    [7.0, 3.0]
    """


class OnOffLGN(LGN):
    """An ON and an OFF sheet, with ``rate = baseline + gain * pattern`` and ``- gain * pattern``.

    The other parameters are those of `LGN`.

    Parameters
    ----------
    on_off_correlation
        Between an ON and an OFF cell in one place, from -1 to 1. It applies to noise; gratings
        and frames always drive the two in opposition.

    Attributes
    ----------
    on, off : Population
        Named ``<name>_on`` and ``<name>_off``.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network
    >>> from populations import Frames
    >>> lgn = OnOffLGN(Sheet(1, 2), Frames([[[1, -2]]]), rectified=True)
    >>> Network(lgn).run(1 * ms)
    >>> lgn.on.values().tolist(), lgn.off.values().tolist()
    ([1.0, 0.0], [0.0, 2.0])
    """

    on_off_correlation = Setting(between(-1, 1))
    polarities = ("on", "off")

    def __init__(
        self, sheet: Sheet, activity: Stimulus, *, on_off_correlation: float = -1.0, **options: Any
    ) -> None:
        self.on_off_correlation = on_off_correlation
        super().__init__(sheet, activity, **options)
        self.off = self.layers["off"]

    @property
    def _correlation(self) -> float:
        is_noise = {isinstance(component, Noise) for component in self.activity.components()}
        if len(is_noise) > 1 and self.on_off_correlation != -1:
            raise ParameterError(
                f"{self.name!r} has an on_off_correlation of {self.on_off_correlation:g}, which "
                "applies to noise alone, but its stimulus mixes noise with images. Set it to -1, "
                "or show one kind at a time."
            )
        return self.on_off_correlation if is_noise == {True} else -1.0

    def signals(self, presentation: Presentation) -> list[Buffer]:
        """Add the part that the layers have in common, if any, and the part that opposes them."""
        found, correlation = {"opposed": presentation.pattern(self._patterns)}, self._correlation
        if correlation == -1:
            return [found["opposed"], presentation.values(["value = -opposed"], found)]
        found["common"] = presentation.pattern(self._patterns)
        shares = {"alike": np.sqrt((1 + correlation) / 2), "apart": np.sqrt((1 - correlation) / 2)}
        lines = (f"value = common * alike {sign} opposed * apart" for sign in "+-")
        return [presentation.values([line], found, shares) for line in lines]

    def layer_covariance(self) -> Array:
        """Return the factors of the stimulus's correlation within and between the layers."""
        return self.gain**2 * np.array([[1, self._correlation], [self._correlation, 1]])
