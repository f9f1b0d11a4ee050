"""The built-in experiments, reached without importing more of each than is needed.

Each is a sub-package, named like it, which exports its two classes and holds:

``parameters``
    One `Parameters` subclass. Does not import Brian2.
``theory``
    ``predict(parameters, seed, orientation_map)``, which returns JSON. Does not import Brian2.
``protocol``
    One `Experiment` subclass.
``figures``
    ``PLATES``, the figures of a run.
``claims``
    What the paper says and how to measure it, as `experiments.framework.claims` describes.

A sub-package with ``claims`` alone is a subject of ``netsim reproduce`` but no experiment. Its
``gallery(bench)`` draws its figures.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, NamedTuple

from netsim.checks import one_of
from netsim.parameters import Parameters

if TYPE_CHECKING:
    from experiments.framework.claims import Claim
    from netsim.maps.orientation_map import OrientationMap


class _Classes(NamedTuple):
    experiment: str
    parameters: str


_EXPERIMENTS = {
    "arbor-competition": _Classes("ArborCompetition", "ArborParameters"),
    "ei-ring": _Classes("EIRing", "EIRingParameters"),
    "elastic-net": _Classes("ElasticNet", "ElasticParameters"),
    "gcal": _Classes("GCAL", "GCALParameters"),
    "joint-rotation": _Classes("JointRotation", "JointRotationParameters"),
    "ring-attractor": _Classes("RingAttractor", "RingParameters"),
    "spontaneous-patterns": _Classes("SpontaneousPatterns", "PatternParameters"),
    "stdp-fields": _Classes("STDPFields", "STDPParameters"),
    "surround-suppression": _Classes("SurroundSuppression", "SurroundParameters"),
    "yuille-maps": _Classes("YuilleMaps", "YuilleParameters"),
}


@dataclass(frozen=True)
class Entry:
    """One built-in experiment."""

    name: str

    def module(self, part: str = "") -> Any:
        """Import one of its modules, or its package."""
        return import_module(f"experiments.{self.name.replace('-', '_')}.{part}".rstrip("."))

    @property
    def title(self) -> str:
        """One line on the model and its paper."""
        return self.module().__doc__.splitlines()[0]

    @property
    def parameters(self) -> type[Parameters]:
        """The class of its parameters."""
        return getattr(self.module(), _EXPERIMENTS[self.name].parameters)

    @property
    def experiment(self) -> type[Any]:
        """The subclass of `Experiment` that runs it."""
        return getattr(self.module(), _EXPERIMENTS[self.name].experiment)

    @property
    def claims(self) -> "Sequence[Claim]":
        """What its paper says."""
        from experiments.framework.claims import claims_in

        return claims_in(self.module("claims"))

    def predict(
        self, parameters: Parameters, seed: int, orientation_map: "OrientationMap | None"
    ) -> dict[str, Any]:
        """Return the theory's predictions, without simulating."""
        return self.module("theory").predict(parameters, seed, orientation_map)


def names() -> list[str]:
    """List the built-in experiments."""
    return sorted(_EXPERIMENTS)


def subjects() -> list[str]:
    """List everything that declares claims."""
    return sorted([*_EXPERIMENTS, "map-statistics"])


def find(name: str) -> Entry:
    """Return the experiment called `name`."""
    return Entry(one_of("experiment", name, names()))
