"""The elastic net's dynamics on a torus, as steps on a state of shape (4, cells).

Equation numbers are those of Keil and Wolf (2011).
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.special import exprel

from netsim.arrays import Array, ArrayLike
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Check, Iterate, Operation, Routine
from netsim.engine.graph.programs import SHARED, stated
from netsim.errors import DivergenceError, ParameterError
from netsim.simulation.parts import Work
from plasticity.elastic import stepping
from plasticity.elastic.competition import Geometry
from plasticity.elastic.pulling import Competition, stacking, unstacking
from plasticity.elastic.stimuli import Ensemble, StimulusSet

LEAST_WIDTH = 0.75
"""In cells. On a coarser grid, the lattice changes the growth rates by more than a few percent."""

LEAST_SIDE = 12
"""In widths. On a smaller torus, a stimulus excites one cell from two sides."""

STEP_LIMIT = float(np.log(2))
"""In units of 1 / peak rate. From here on, a saturated amplitude swings wider at every step."""


def growth_rates(
    wavenumber: ArrayLike, width: float, stiffness: float, retinotopy_stiffness: float = 0.0
) -> tuple[Array, Array, Array]:
    """Return the linear growth rates of z, and of longitudinal and transverse waves of u."""
    square = np.square(wavenumber)
    blurred = np.exp(-(width**2) * square)
    return (
        -1 + (1 - blurred) / width**2 - stiffness * square,
        -square * (retinotopy_stiffness + width**2 * blurred),
        -square * retinotopy_stiffness,
    )


def check_sheet(geometry: Geometry, width: float) -> None:
    """Refuse a sheet that cannot stand for the continuous, periodic one."""
    if not geometry.sheet.periodic:
        raise ParameterError(
            f"Descent needs a periodic sheet, but got {geometry.sheet}. Give it periodic=True, "
            "or use annealing."
        )
    if width < LEAST_WIDTH * geometry.spacing:
        raise ParameterError(
            f"The grid is too coarse: cells are {geometry.spacing:.3g} apart, but a width of "
            f"{width:.3g} needs {width / LEAST_WIDTH:.3g} or less. Use more cells, closer together."
        )
    if (side := geometry.lengths.min()) < LEAST_SIDE * width * (1 - 1e-9):
        raise ParameterError(
            f"The sheet is {side:.3g} across, but a width of {width:.3g} needs "
            f"{LEAST_SIDE * width:.3g} or more. Use a larger sheet."
        )


def online_step_limit(cells: int, stimuli: float, *, variable: bool) -> float:
    """Return the longest online step, which has no energy to check itself against.

    One stimulus may not pull a cell beyond itself, and all together may not do so to its centre.
    """
    return min(stimuli / cells, 1.0 if variable else np.inf)


def check_step(step: float, peak_rate: float, cells: int, stimuli: int, *, variable: bool) -> None:
    """Refuse an unstable step. `stimuli` is their number in an online step, or else 0."""
    if step * peak_rate >= STEP_LIMIT:
        raise ParameterError(
            f"time_step is {step:g}, beyond the stable limit of {STEP_LIMIT / peak_rate:.3g} at "
            f"a peak growth rate of {peak_rate:.3g}. Shorten it."
        )
    if stimuli and step > (limit := online_step_limit(cells, stimuli, variable=variable)):
        raise ParameterError(
            f"time_step is {step:g}, beyond the stable limit of {limit:.3g} for {stimuli:,} "
            f"sampled stimuli on {cells:,} cells. Shorten it."
        )


class Descent:
    """Eqs 3 and 4, with exact derivatives and an exponential step.

    Each Fourier mode moves by ``(exp(rate * step) - 1) / rate`` times its whole right-hand side.
    That is exact for small amplitudes, and keeps the fixed points whatever the step. If `plain`,
    every stimulus is matched against every cell. Other arguments are those of `ElasticRule`.
    """

    def __init__(
        self,
        geometry: Geometry,
        stimuli: Ensemble | StimulusSet,
        width: float,
        stiffness: float,
        retinotopy_stiffness: float | None,
        tolerance: float,
        plain: bool,
    ) -> None:
        self._stimuli, self._cells = stimuli, geometry.sheet.size
        self.competition = Competition(geometry, Buffer.of(float(width)), tolerance, plain=plain)
        self._free = slice(2 if retinotopy_stiffness is None else 0, 4)
        self._bases = tuple(map(stepping.hartley_basis, geometry.sheet.shape))
        waves = np.meshgrid(*map(np.fft.fftfreq, geometry.sheet.shape), indexing="ij")
        down, across = 2 * np.pi / geometry.spacing * np.reshape(waves, (2, -1))
        square, soft = down**2 + across**2, retinotopy_stiffness or 0.0
        self._rates = growth_rates(np.sqrt(square), width, stiffness, soft)
        self._tension = np.multiply.outer([soft, soft, stiffness, stiffness], square)[self._free]
        # The shortest wave along an axis has no sign, and so no oblique direction.
        oblique = down * across * ~np.isclose(waves, -0.5, 0, 1e-12).any(axis=0).ravel()
        self._longitudinal = np.array([across**2, down**2, oblique]) / np.where(square, square, 1)
        # A step ends by evaluating the state from which the next one starts.
        self._start = Buffer.zeros(4 * self._cells), Buffer.zeros(self._tension.size)
        self._energy = Buffer.of([np.nan, 0])

    @property
    def peak_rate(self) -> float:
        """The fastest linear growth on this sheet."""
        return float(self._rates[0].max())

    @cached_property
    def _pulling(self) -> Operation:
        return self.competition.pulling(self._stimuli, needs_drag=not self._free.start)

    @cached_property
    def _unselective_energy(self) -> float:
        return self._evaluated(np.zeros((4, self._cells)))[1]

    def _evaluated(self, state: Array) -> tuple[Array, float]:
        """Return the modes of the velocity, and the energy but for a constant."""
        found = self.competition
        found.state.values[:] = state.ravel()
        Work([self._pulling, found.check()])()
        given = self._bases, self._tension, found.state.values, found.force.values
        modes, stretch = stepping.velocity_of(*given)
        return modes, float(found.coverage.values[0] + stretch)

    def energy(self, state: Array) -> float:
        """Return F (eq 1) for a unit of area, counted from z = u = 0."""
        return self._evaluated(state)[1] - self._unselective_energy

    def velocity(self, state: Array) -> Array:
        """Return the right-hand sides; shape (4, cells)."""
        modes, values = self._evaluated(state)[0], np.zeros((4, self._cells))
        values[self._free] = stepping.transformed(self._bases, modes.ravel(), len(modes))
        return values

    def _settings(self, step: float, halvings: int) -> tuple[object, ...]:
        steps = step / 2 ** np.arange(halvings + 1)[:, None]
        orientation, along, sideways = (steps * exprel(rate * steps) for rate in self._rates)
        x_on_x, y_on_y, crosswise = (along - sideways) * self._longitudinal[:, None]
        gains = [x_on_x + sideways, y_on_y + sideways, orientation, orientation][self._free]
        return self._bases, self._tension, np.stack([*gains, crosswise], axis=1)

    def descending(self, features: Sequence[Buffer], step: float) -> list[Operation]:
        """Return what takes the cells' four variables one step on, without raising the energy."""

        def report() -> None:
            raise DivergenceError(
                f"Even a step of {step / 2**stepping.MOST_HALVINGS:.3g} does not lower the elastic "
                "net's energy. Use a shorter step, a smaller tolerance, or a start with smaller z "
                "and u."
            )

        found, progress = self.competition, Buffer.zeros(2, np.int64)
        settings = self._settings(step, stepping.MOST_HALVINGS)
        buffers = (found.force, found.coverage), (found.state, *self._start, self._energy, progress)
        first, then = (Routine(stepping.descend, (*settings, k), *buffers) for k in (0, 1))
        goes_on, is_stuck = (
            stated([f"_cond = stride {test}"], {SHARED: {"stride": progress}})
            for test in (f"> {stepping.OVER}", f"== {stepping.STUCK}")
        )
        return [
            stacking(features, found.state),
            replace(first, label=""),
            Iterate(goes_on, 1, (self._pulling, then), label="descent of the elastic net"),
            unstacking(found.state, features, self._energy),
            Check(is_stuck, 1, report, label=""),
            found.check(),
        ]

    def following(
        self,
        features: Sequence[Buffer],
        shown: Sequence[Buffer],
        step: float,
        report: Callable[[], None],
    ) -> list[Operation]:
        """Return what takes the competition's state one step on, under the force of the `shown`.

        The result goes to the cells' four variables, unless z has run away and `report` is called.
        """
        found, settings = self.competition, self._settings(step, 0)
        buffers = (*shown[2:], found.force), (found.state, found.coverage)
        return [
            Routine(stepping.follow, settings, *buffers, label="step of the elastic net"),
            unstacking(found.state, features, found.coverage),
            found.check(report),
        ]
