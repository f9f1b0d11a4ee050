"""Grow receptive fields by Hebb's rule, with and without competition, and measure them."""

import math
from typing import Any

import numpy as np

from experiments.arbor_competition import measures
from experiments.arbor_competition.account import ACCOUNT
from experiments.arbor_competition.figures import PLATES
from experiments.arbor_competition.model import arbor_sums, build_network
from experiments.arbor_competition.parameters import ArborParameters
from experiments.arbor_competition.theory import predictions
from experiments.framework.changes import changes_of, variant
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.shared.growth import stage
from experiments.shared.spiking_input import report_spikes
from netsim.arrays import Array, Arrays
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap
from netsim.simulation.network import Network
from netsim.simulation.parts import view
from populations.projections.projection import Projection
from populations.protocols.tuning import measure_tuning


class ArborCompetition(Experiment[ArborParameters]):
    """ON and OFF afferents learn while each LGN cell keeps its sum (Fumarola et al. 2021).

    No correlation or interaction changes sign with distance, yet the fields become oriented. The
    network holds ``lgn`` (``lgn_on``, ``lgn_off``), ``v1``, ``afferents`` (``afferents_on``,
    ``afferents_off``), ``afferents_rule`` and ``lateral``.

    Examples
    --------
    >>> arbor = ArborCompetition(size=8, arbor_radius=1)
    >>> len(arbor.network["afferents_on"].select(target=(3, 3)))
    5
    """

    name = "arbor-competition"
    parameters_type = ArborParameters
    plates = PLATES
    account = ACCOUNT

    def build(self) -> Network:
        """Connect the sheets."""
        return build_network(self.parameters, self.seed, self.engine)

    def simulate(self, run: Run) -> Outcome:
        """Grow the network, show it gratings, and grow the control."""
        parameters, changes = self.parameters, changes_of(self)
        results, arrays = self.grow(run)
        results |= changes.results()
        report_spikes(run, self.network, results, arrays)
        maps = {"weights": self.network["afferents"].orientation_map()}
        maps |= self.measure_maps(linear=not changes.modified)
        results["gratings"] = {
            "afferent": measures.agreement(maps["weights"], maps["gratings_afferent"]),
            "cortical": measures.agreement(maps["net_weights"], maps["gratings_cortical"]),
        }
        controlled = parameters.controls and parameters.competition
        notes = changes.notes("the control without competition" if controlled else None)
        if not changes.modified:
            try:
                results["theory"] = predictions(parameters)
            except ParameterError as error:
                notes.append(f"There is no prediction: {error}")
        if results["uniform_power"] is None:
            notes.append("ON and OFF weights ended equal, so no cell has a receptive field.")
        if controlled and not changes.edited:
            control = variant(self, competition=False, stages=1)
            results["control"], grown = control.grow(run, "without competition")
            arrays |= {f"control/{name}": grown[name] for name in ("receptive_fields", "on_fields")}
            maps["control"] = control.network["afferents"].orientation_map()
        return Outcome(results, arrays, maps, notes)

    def develop(self, run: Run, label: str = "development") -> Arrays:
        """Let the afferents learn. The stages are the start, the end, its half, and so on."""
        steps, network = self.parameters.steps, self.network
        stages = {0, *(-(-steps // 2**halvings) for halvings in range(self.parameters.stages))}
        return run.develop(label, network, stages, network["lgn"].clock.dt, self.measure_stage)

    def measure_stage(self, step: int) -> dict[str, Any]:
        """Return the map, the weights and each LGN cell's sum of them, after `step` updates."""
        afferents = self.network["afferents"]
        sums = [arbor_sums(projection) for projection in afferents.projections.values()]
        return {"arbor_sums": sums, **stage(step * self.parameters.time_step, afferents)}

    def grow(self, run: Run, label: str = "development") -> tuple[dict[str, Any], Arrays]:
        """Call `develop`, and measure the grown fields; return the results and the arrays."""
        parameters, afferents = self.parameters, self.network["afferents"]
        projections = list(afferents.projections.values())
        arrays = self.develop(run, label)
        arrays["receptive_fields"] = fields = afferents.receptive_fields()
        arrays["on_fields"] = _fields_of(afferents.on, fields.shape)
        results = measures.field_measures(fields, afferents.target.sheet)
        results["sum_drift"] = np.abs(arrays["arbor_sums"] - arrays["arbor_sums"][0]).max()
        if (limit := parameters.weight_limit) is not None:
            weights, arbor = (
                np.concatenate([view(item.synapses, name) for item in projections]).astype(float)
                for name in ("w", "arbor")
            )
            results["at_lower_bound"] = np.mean(weights <= 0)
            results["at_upper_bound"] = np.mean(weights >= limit * arbor)
        return results, arrays

    def measure_maps(self, *, linear: bool) -> dict[str, OrientationMap]:
        """Return the map of the weights as lateral input spreads them, and two maps of gratings.

        If the cells are known to be `linear`, fewer phases are shown.
        """
        network, lgn = self.network, self.network["lgn"]
        # Three phases are exact for linear cells. Spikes are too costly for more, or for a mean.
        options: dict[str, Any] = {"phases": 3} if linear or self.parameters.spiking else {}
        if self.parameters.spiking:
            options["hold"] = math.ceil(lgn.response_time / lgn.clock.dt_ - 1e-6)
        maps = {"net_weights": network["afferents"].orientation_map(through=network["lateral"])}
        for name, variable in {"afferent": "lateral_relayed", "cortical": "rate"}.items():
            tuning = measure_tuning(
                network, lgn, network["v1"], variable=variable, namespace={}, **options
            )
            maps[f"gratings_{name}"] = tuning.orientation_map
        return maps


def _fields_of(projection: Projection, shape: tuple[int, ...]) -> Array:
    """Lay one layer's weights out like the receptive fields, whose `shape` is (cells, m, m)."""
    fields, (sources, targets) = np.zeros(shape), projection.pairs()
    rows, columns = np.add(projection.target.sheet.offsets(targets, sources), shape[1] // 2)
    fields[targets, rows, columns] = view(projection.synapses, "w")
    return fields
