"""When the covariance of a linear, settled network is the mean of ``rate_pre * rate_post``."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn, Protocol, cast

import brian2
import numpy as np

from netsim.engine.graph.operations import Check
from netsim.engine.graph.programs import OWN, stated
from netsim.errors import ParameterError
from netsim.simulation.context import Context
from netsim.simulation.parts import buffer, view
from populations.cells.input_sheet import InputSheet
from populations.cells.lgn import OnOffLGN
from populations.cells.population import Population
from populations.cells.rate import RatePopulation
from populations.cells.stimuli import Noise
from populations.projections.projection import Projection
from populations.projections.transmission import OnePassTransmission

_UNSETTLED = 0.01  # the share of a response that may be missing when the rule learns
_ROUNDS = 60  # of the power method


class _Rhythmic(Protocol):
    every: int | None

    def rhythm(self, network: Context) -> tuple[int, int]: ...


def running_inputs(network: Context, cells: Population) -> list[Projection]:
    """List the projections that drive a population in a network's coming run."""
    parts = network.parts
    inputs: list[Projection] = cells.projections
    return [item for item in inputs if item.running and parts.get(item.name) is item]


def is_one_pass(projection: Projection) -> bool:
    """Say whether lateral weights act once, on the cells' other input."""
    return isinstance(projection.transmission, OnePassTransmission)


def _is_plain(lgn: InputSheet) -> bool:
    """Say whether the rates are the pattern's, and in an OFF layer its opposite's."""
    ways = {getattr(method, "__func__", None) for method in (lgn.present, lgn.signals)}
    return ways <= {InputSheet.present, InputSheet.signals, OnOffLGN.signals}


def _refuse(fault: str, remedy: str) -> NoReturn:
    raise ParameterError(
        f"The averaged rule would not be the mean of the online one: {fault}. Use form='online'"
        f"{remedy and ', or '}{remedy}."
    )


class LinearPath:
    """The cells between an LGN and the ends of `projections`. Making it refuses any but linear."""

    def __init__(
        self, network: Context, lgn: InputSheet, projections: Sequence[Projection]
    ) -> None:
        self._network, self._lgn, self._projections = network, lgn, projections
        self._layers, self._cells = list(lgn.layers.values()), list[RatePopulation]()
        self._require_plain_lgn()
        for projection in projections:
            self._collect(projection.source)
            self._collect(projection.target)
        # A constant in the target's rate drops out against a source whose mean is 0.
        afferent = all(item.source in self._layers for item in projections)
        self._may_be_offset = afferent and isinstance(lgn.activity, Noise)
        self._require_no_offset()

    def _require_plain_lgn(self) -> None:
        lgn = self._lgn
        if not (_is_plain(lgn) and lgn.active):
            _refuse(f"the rates of {lgn.name!r} are not simply its patterns", "a running plain LGN")
        if lgn.rectified:
            _refuse(f"{lgn.name!r} is rectified", "give it rectified=False")
        if lgn.baseline:
            _refuse(f"{lgn.name!r} has a baseline of {lgn.baseline:g}", "give it baseline=0")
        for layer in self._layers:
            self._require_unwritten(layer, ["rate"], lgn.contained_objects)

    def _collect(self, cells: Population) -> None:
        if cells in self._layers or cells in self._cells:
            return
        if not (
            isinstance(cells, RatePopulation)
            and cells.unaltered
            and cells.group.state_updater.active
            and len(cells.inputs) == 1 + len(cells.projections)
        ):
            fault = f"{cells.name!r} does not follow the equation of a RatePopulation"
            _refuse(fault, "a RatePopulation with rectified=False")
        if cells.floor > -np.inf:
            _refuse(f"{cells.name!r} is rectified", "give it rectified=False")
        self._require_unwritten(cells, ["rate", "drive", "threshold"], [cells.group.state_updater])
        self._cells.append(cells)
        for projection in running_inputs(self._network, cells):
            self._collect(projection.source)

    def _require_unwritten(
        self, cells: Population, names: list[str], allowed: Iterable[brian2.BrianObject]
    ) -> None:
        exempt = [member.name for member in allowed]
        for name in names:
            for node in self._network.writers([buffer(cells.group, name)], exempt):
                if node.operation.writes is not None:
                    _refuse(f"{node.slot.name!r} writes to `{name}` of {cells.name!r}", "")

    def offset_checks(self) -> Iterator[Check]:
        """Yield what refuses a drive or a threshold that Python sets during the run."""
        for cells in () if self._may_be_offset else self._cells:
            own = {name: buffer(cells.group, name) for name in ("drive", "threshold")}
            differs = stated(["_cond = drive != threshold"], {OWN: own})
            yield Check(differs, cells.size, self._require_no_offset, label="")

    def _require_no_offset(self) -> None:
        for cells in () if self._may_be_offset else self._cells:
            drive, threshold = view(cells.group, "drive"), view(cells.group, "threshold")
            if (differs := drive != threshold).any():
                fault = (
                    f"a cell of {cells.name!r} has a drive of {drive[differs][0]:g} and a "
                    f"threshold of {threshold[differs][0]:g}"
                )
                _refuse(fault, "set both to 0")

    def require_time_to_settle(self) -> None:
        """Refuse patterns that the cells have not followed by the time of a learning step."""
        lgn, rule = self._lgn, cast("_Rhythmic | None", self._projections[0].rule)
        step, pattern = float(self._projections[0].clock.dt_), float(lgn.clock.dt_)
        hold = round(lgn.hold * pattern / step, 6)
        given = 1 if hold % 1 else int(hold)
        if rule is not None:  # the earliest step of a pattern on which it ever learns
            first, every = rule.rhythm(self._network)
            beat = math.gcd(every, given)
            given = (first - lgn.first_step(self._projections[0].clock)) % beat or beat
        ends = (cells for item in self._projections for cells in (item.source, item.target))
        needed = max(map(self._settling_time, dict.fromkeys(ends)))
        if needed > given * step * (1 + 1e-6):
            fault = (
                f"the cells take {needed * 1e3:g} ms to follow a pattern, but the rule learns "
                f"after {given * step * 1e3:g} ms"
            )
            if needed == np.inf:
                _refuse("the cells never settle", "shorten their time step")
            remedy = f"give {lgn.name!r} hold={math.ceil(needed / pattern - 1e-6)}"
            _refuse(fault, remedy + " and the rule no every=" * bool(rule and rule.every))

    def _settling_time(self, cells: Population) -> float:
        if not isinstance(cells, RatePopulation):
            return 0.0
        step, arrival, recurrent = float(cells.clock.dt_), 0.0, []
        for item in running_inputs(self._network, cells):
            if item.source is not cells:
                delay = float(item.transmission.delays.max())
                arrival = max(arrival, self._settling_time(item.source) + delay)
            elif not is_one_pass(item):
                recurrent.append(item)
        longest = max((float(item.transmission.delays.max()) for item in recurrent), default=0.0)
        return arrival + self._steps_to_settle(cells, recurrent) * (step + longest)

    def _steps_to_settle(self, cells: RatePopulation, recurrent: list[Projection]) -> float:
        """Count the Euler steps in which the slowest mode of the rates dies away."""
        fraction = cells.step_fraction
        kept = 1 - fraction
        if operators := [item.operator() for item in recurrent]:
            rates, term = np.random.default_rng(0).normal(1, 1, (2, cells.size))
            factors = []
            for number in range(_ROUNDS):
                rates /= np.linalg.norm(rates)
                following = (1 - fraction) * rates
                for operator in operators:
                    operator(rates, term)
                    following += fraction * term
                if not (rates := following).any():
                    return number + 1
                factors.append(np.linalg.norm(rates))
            kept = float(np.exp(np.mean(np.log(factors[_ROUNDS // 2 :]))))
        if not kept < 1:
            return np.inf
        return 1 if kept <= _UNSETTLED else math.ceil(math.log(_UNSETTLED) / math.log(kept))
