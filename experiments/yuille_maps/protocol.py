"""Growing a map from white noise, and the survey of the paper's other conditions."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from experiments.framework.changes import Changes, changes_of
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.shared import growth
from experiments.shared.spiking_input import report_spikes
from experiments.yuille_maps import kernels, theory
from experiments.yuille_maps.account import ACCOUNT
from experiments.yuille_maps.energy import Energy
from experiments.yuille_maps.figures import PLATES
from experiments.yuille_maps.measures import MapLayout, Probe, describe
from experiments.yuille_maps.model import Schedule, build_network, fields
from experiments.yuille_maps.parameters import YuilleParameters
from experiments.yuille_maps.survey import CASES
from netsim.arrays import Arrays, prefixed
from netsim.errors import DivergenceError
from netsim.machine import require_memory
from netsim.simulation.network import Network

_FIRST_STAGE = 1 / 256  # of the duration: fields form early, and the map orders itself late


class YuilleMaps(Experiment[YuilleParameters]):
    """Linear cells learn two-lobed fields from filtered white noise (Stetter et al. 1994).

    A fixed lateral interaction arranges the fields into a map. The network holds ``lgn_on``, one
    sheet of signed rates; ``v1``; the projections ``afferents_on`` and ``lateral``; and the rule
    ``afferents_rule``. Spiking input adds ``lgn_off`` and ``afferents_off``.

    Examples
    --------
    >>> result = YuilleMaps(size=8, arbor_radius=3, duration=5).run(progress=False)
    >>> result.maps["grown"].preference.shape
    (8, 8)
    """

    name = "yuille-maps"
    parameters_type = YuilleParameters
    plates = PLATES
    account = ACCOUNT

    @cached_property
    def _schedule(self) -> Schedule:
        return Schedule.of(self.parameters)

    @cached_property
    def _probe(self) -> Probe:
        return Probe(self.parameters)

    def build(self) -> Network:
        """Connect the two sheets."""
        return build_network(self.parameters, self._schedule, self.seed, self.engine)

    def simulate(self, run: Run) -> Outcome:
        """Grow the map in stages, measure it, and perhaps survey the paper's conditions."""
        parameters, changes = self.parameters, changes_of(self)
        arrays = self.develop(run)
        layout = self._layout()
        results = describe(parameters, layout) | {
            "energy": self._energy(layout),
            "time_step": self._schedule.time_step,
            "updates": self._schedule.ticks * self._schedule.updates_per_tick,
        }
        if changes.modified:  # these two are computed from the built-in interaction
            results |= changes.results() | {"relative_strength": None, "energy": None}
        arrays |= prefixed("layout", layout.arrays())
        arrays["receptive_fields"] = self.network["afferents"].receptive_fields()
        report_spikes(run, self.network, results, arrays)
        if parameters.controls and not changes.modified:
            arrays |= run.repeat("survey", len(CASES), self._survey_case, self.network)
            results["survey"] = {name: _describe_case(name, arrays) for name in CASES}
        notes = self._notes(layout, changes)
        return Outcome(results, arrays, {"grown": layout.orientation_map}, notes)

    def develop(self, run: Run, label: str = "development") -> Arrays:
        """Let the afferents learn. The stages are even on a logarithmic scale of time."""
        parameters, network = self.parameters, self.network
        synapses = network["afferents_on"].count
        require_memory(
            8 * synapses * (parameters.stages + 1),
            f"Keeping {parameters.stages} stages of {synapses:,} weights",
            "Keep fewer stages.",
        )
        shares = np.geomspace(1, _FIRST_STAGE, parameters.stages)
        stages = {0, *(math.ceil(self._schedule.ticks * share) for share in shares)}
        try:
            return run.develop(label, network, stages, network["v1"].clock.dt, self.measure_stage)
        except DivergenceError as error:
            name = "learning_rate" if parameters.learning == "online" else "time_step"
            raise DivergenceError(
                f"The weights diverged, with {name}={self._schedule.time_step:.3g} and "
                f"initial_sd={parameters.initial_sd:g}. Lower {name}."
            ) from error

    def measure_stage(self, step: int) -> dict[str, Any]:
        """Return the map and the weights after `step` steps of Brian2's clock.

        If the parameter ``settle`` is true, the last stage first moves the weights to a minimum of
        the energy.
        """
        network, last = self.network, self._schedule.ticks
        if self.parameters.settle and step == last:
            network["afferents_rule"].settle(network)
        time = self.parameters.duration * step / last
        return growth.stage(time, network["afferents"], self._layout().orientation_map.cells)

    def _layout(self) -> MapLayout:
        return self._probe(fields(self.network, self._probe.modes.offsets))

    def _energy(self, layout: MapLayout) -> float:
        interaction = kernels.lateral_kernel(self.parameters)
        return Energy(self.parameters).per_cell(layout.vectors, interaction, periodic=True)

    def _survey_case(self, index: int) -> Arrays:
        name, case = list(CASES.items())[index]
        result = YuilleMaps(seed=self.seed, stages=1, **case).run(progress=False)
        return prefixed(f"survey/{name}", MapLayout.stored(result.arrays).arrays())

    def _notes(self, layout: MapLayout, changes: Changes) -> list[str]:
        notes = changes.notes()
        if not changes.modified and (top := theory.levels(self._probe.modes)[0]) != (0, 1):
            notes.append(
                f"With this filter a lone cell grows a {top} field, not a two-lobed one. Vortices "
                "and energy describe only the two-lobed part of the fields."
            )
        if not getattr(self.network["afferents_rule"], "reduced", True):
            notes.append("Afferents were cut or added, so every synapse learned by itself (eq 5).")
        if self.parameters.spiking and layout.structure in ("irregular", "mixed vortices"):
            notes.append(
                "Spikes shape the fields long before they order the map. For that, try "
                "lateral_strength=0.1 and duration=200."
            )
        if changes.modified and self.parameters.controls:
            notes.append("The survey is left out too, since it shows the paper's own model.")
        elif not (changes.modified or self.parameters.controls):
            notes.append("For Table I and Figs 4, 5, 8 and 9 of the paper, set controls to true.")
        return notes


def _describe_case(name: str, arrays: Arrays) -> dict[str, Any]:
    found = describe(YuilleParameters(**CASES[name]), MapLayout.stored(arrays, f"survey/{name}"))
    return {key: found[key] for key in ("structure", "vortices", "radiality", "relative_strength")}
