"""What the elastic net is shown: a position p and a complex orientation s for each stimulus."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import roots_genlaguerre, roots_legendre

from netsim.arrays import Array, ArrayLike, read_only
from netsim.checks import finite, finite_array, one_of, positive, whole
from netsim.errors import ParameterError
from netsim.values import Value

FOURTH_MOMENTS: Mapping[str, float] = {
    "circular": 0.0,
    "uniform": 4 / 3,
    "gaussian": 4.0,
    "half-normal": 8.0,
}
"""The ensembles, each with its s4."""

_GAMMA_SHAPES = {"gaussian": 1.0, "half-normal": 0.5}  # of the distribution of |s|**2
_RADII = 4


@dataclass(frozen=True)
class Ensemble(Value):
    """Stimuli at all positions and orientations, with a mean ``|s|**2`` of 2.

    Parameters
    ----------
    kind
        How ``|s|`` is distributed: ``circular`` (all equal), ``uniform`` (s fills a disc),
        ``gaussian`` (s is a complex normal) or ``half-normal``.
    fourth_moment
        s4, the mean of ``|s|**4`` minus 4; by default that of `kind`. The circular ensemble can
        have any: its ring then widens, and a share of the stimuli has no orientation.
    angles
        Orientations in the quadrature that stands for the ensemble in the averaged form.

    Examples
    --------
    >>> values, shares = Ensemble("gaussian").quadrature()
    >>> round(float(shares @ abs(values) ** 2), 3)
    2.0
    """

    kind: str = "circular"
    fourth_moment: float | None = None
    angles: int = 12

    def __post_init__(self) -> None:
        own = FOURTH_MOMENTS[one_of("ensemble", self.kind, FOURTH_MOMENTS)]
        moment = own if self.fourth_moment is None else finite("fourth_moment", self.fourth_moment)
        if moment < 0:
            raise ParameterError(f"fourth_moment is {moment:g}, but must be 0 or more.")
        if self.kind != "circular" and abs(moment - own) > 0.01:
            raise ParameterError(
                f"fourth_moment is {moment:g}, but that of the {self.kind} ensemble is {own:.4g}. "
                "Leave it out, or use the circular ensemble, which can have any."
            )
        object.__setattr__(self, "fourth_moment", moment if self.kind == "circular" else own)
        object.__setattr__(self, "angles", whole("angles", self.angles, minimum=6))

    def radial_nodes(self) -> tuple[Array, Array]:
        """Return values of ``|s|**2`` and their shares: a Gauss rule, or the exact two."""
        if self.kind == "circular":
            ring = 2 + (self.fourth_moment or 0) / 2
            return np.array([ring, 0]), np.array([2 / ring, 1 - 2 / ring])
        if self.kind == "uniform":
            nodes, shares = roots_legendre(_RADII - 1)
            return 2 * (nodes + 1), shares / 2
        shape = _GAMMA_SHAPES[self.kind]
        nodes, shares = roots_genlaguerre(_RADII, shape - 1)
        return 2 * nodes / shape, shares / shares.sum()

    def quadrature(self) -> tuple[Array, Array]:
        """Return complex values of s, and their shares, which add up to 1."""
        nodes, weights = [], []
        for square, share in zip(*self.radial_nodes(), strict=True):
            count = self.angles if square else int(share > 0)
            nodes.append(np.sqrt(square) * np.exp(2j * np.pi * np.arange(count) / self.angles))
            weights.append(np.full(count, share) / max(count, 1))
        return np.concatenate(nodes), np.concatenate(weights)

    def sample(self, count: int, generator: np.random.Generator) -> "StimulusSet":
        """Draw `count` independent stimuli."""
        count = whole("The number of stimuli", count)
        positions, phases = generator.random((count, 2)), generator.uniform(0, 2 * np.pi, count)
        if self.kind == "circular":
            rings, shares = self.radial_nodes()
            squares = rings[0] * (generator.random(count) < shares[0])
        elif self.kind == "uniform":
            squares = generator.uniform(0, 4, count)
        else:
            shape = _GAMMA_SHAPES[self.kind]
            squares = generator.gamma(shape, 2 / shape, count)
        return StimulusSet(positions, np.sqrt(squares) * np.exp(1j * phases))


class StimulusSet(Value):
    """A finite, frozen set of stimuli.

    Parameters
    ----------
    positions
        (x, y) of each, from 0 to 1 across the visual field; shape (stimuli, 2).
    orientations
        The complex s of each, with twice the orientation as its phase; shape (stimuli,).

    Examples
    --------
    >>> StimulusSet([(0.25, 0.5), (0.75, 0.5)], [1, -1]).scaled(2).orientations.real.tolist()
    [2.0, -2.0]
    >>> StimulusSet.grid(3, orientations=4).positions.shape
    (36, 2)
    """

    def __init__(self, positions: ArrayLike, orientations: ArrayLike) -> None:
        given = np.asarray(orientations)
        real, imaginary = finite_array("orientations", [given.real, given.imag])
        self.positions = read_only(finite_array("positions", positions))
        self.orientations = read_only(real + 1j * imaginary)
        if given.ndim != 1 or not given.size or self.positions.shape != (given.size, 2):
            raise ParameterError(
                f"The positions have shape {self.positions.shape} and the orientations "
                f"{given.shape}. Give shapes (stimuli, 2) and (stimuli,), with at least one."
            )
        if self.positions.min() < 0 or self.positions.max() > 1:
            raise ParameterError(
                f"The positions run from {self.positions.min():g} to {self.positions.max():g}. "
                "Give them as fractions of the visual field, from 0 to 1."
            )

    @classmethod
    def grid(cls, side: int, orientations: int = 8) -> Self:
        """Put evenly spaced orientations, with ``|s|**2 = 2``, at `side` x `side` positions."""
        places = (np.arange(whole("side", side)) + 0.5) / side
        phases = 2 * np.pi * np.arange(whole("orientations", orientations)) / orientations
        x, y, phase = (values.ravel() for values in np.meshgrid(places, places, phases))
        return cls(np.column_stack([x, y]), np.sqrt(2) * np.exp(1j * phase))

    def __len__(self) -> int:
        return len(self.orientations)

    def __repr__(self) -> str:
        return f"<StimulusSet of {len(self):,}>"

    def scaled(self, factor: float) -> "StimulusSet":
        """Multiply every s by `factor`."""
        return StimulusSet(self.positions, positive("factor", factor) * self.orientations)

    def sample(self, count: int, generator: np.random.Generator) -> "StimulusSet":
        """Draw `count` of these stimuli, with replacement."""
        chosen = generator.integers(len(self), size=whole("The number of stimuli", count))
        return StimulusSet(self.positions[chosen], self.orientations[chosen])
