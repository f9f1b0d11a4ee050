"""Grow a map with the elastic net, by descent or by annealing."""

from typing import Any

import numpy as np

from experiments.elastic_net.account import ACCOUNT
from experiments.elastic_net.coupling import Scales
from experiments.elastic_net.figures import PLATES
from experiments.elastic_net.model import build_network, step_count
from experiments.elastic_net.parameters import ElasticParameters
from experiments.elastic_net.theory import predictions
from experiments.framework.changes import Changes, changes_of, variant
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from netsim.arrays import Arrays, prefixed
from netsim.maps.measures.pinwheels import find_pinwheels
from netsim.maps.measures.spacing import column_spacing, pinwheel_density
from netsim.simulation.network import Network

_SAMPLES = 50  # of the time course
_STAGES = {"descent": (1 / 60, 1 / 12, 1 / 3, 1), "annealing": (0.7, 0.8, 0.9, 1)}  # of the run
_SATURATION_TIME = 20  # tau


class ElasticNet(Experiment[ElasticParameters]):
    """A map that covers position and orientation as smoothly as it can (Keil and Wolf 2011).

    The network holds a `FeaturePopulation` ``v1`` and its rule ``v1_rule``. A second on Brian2's
    clock is one tau of descent, or one step of annealing.

    Examples
    --------
    >>> ElasticNet(interaction_range=0.3).predict()["optimum"]
    'stripes'
    """

    name = "elastic-net"
    parameters_type = ElasticParameters
    plates = PLATES
    account = ACCOUNT
    _changes = Changes()

    def build(self) -> Network:
        """Make the sheet, almost unselective, and its rule."""
        return build_network(self.parameters, self.seed, self.engine)

    def simulate(self, run: Run) -> Outcome:
        """Develop the map, and then one more for each further trial."""
        parameters, network = self.parameters, self.network
        self._changes = changes = changes_of(self, ignored=["tolerance"])
        arrays = self.develop(run, parameters.method)
        finals = [self.measure_map()]
        courses = [arrays["course/pinwheels"]]
        for trial in range(1, 1 if changes.edited else parameters.trials):
            seed = int(run.generator("trial", trial).integers(2**31))
            other = variant(self, seed=seed)
            other.network["v1_rule"].tolerance = network["v1_rule"].tolerance
            courses.append(other.develop(run, f"trial {trial + 1}")["course/pinwheels"])
            finals.append(other.measure_map())
        densities = [final["pinwheel_density"] for final in finals]
        results = finals[0] | {
            "trials": {"pinwheel_densities": densities, "mean_density": np.mean(densities)}
        }
        results |= changes.results()
        if parameters.stencil == "laplacian" and not changes.modified:
            results["theory"] = predictions(parameters)
        arrays["trials/pinwheels"] = np.array(courses)
        notes = changes.notes("the further trials" if parameters.trials > 1 else None)
        notes += [] if changes.modified else self._notes()
        return Outcome(results, arrays, {"final": network["v1"].orientation_map}, notes)

    def develop(self, run: Run, label: str = "development") -> Arrays:
        """Descend or anneal. Half of the stages are even in time, and half in its logarithm."""
        total, network = step_count(self.parameters), self.network
        early = np.geomspace(1, total, _SAMPLES // 2).round().astype(int)
        stages = {*self._kept_steps(), *early, *np.linspace(1, total, _SAMPLES // 2).astype(int)}
        return run.develop(label, network, stages, network["v1"].clock.dt, self.measure_stage)

    def measure_stage(self, step: int) -> dict[str, Any]:
        """Return the energy, the selectivity and the pinwheels after `step` learning steps.

        A few stages, of which the end is one, also give the map and the displacements.
        """
        v1, rule = self.network["v1"], self.network["v1_rule"]
        counted: dict[str, Any] = {
            "pinwheels": np.array(len(find_pinwheels(v1.orientation_map))),
            "band_density": pinwheel_density(v1.orientation_map),
        }
        moment: dict[str, Any] = {"time": self.network.t_, "width": rule.width}
        row = prefixed("course", moment | self._amplitudes() | counted)
        if step in self._kept_steps():
            row |= prefixed("stages", moment | {"z": v1.z, "displacement": v1.displacement})
        return row

    def _kept_steps(self) -> set[int]:
        total = step_count(self.parameters)
        return {max(round(share * total), 1) for share in _STAGES[self.parameters.method]}

    def _amplitudes(self) -> dict[str, Any]:
        v1, energy = self.network["v1"], self.network["v1_rule"].energy()
        descent = self.parameters.method == "descent"
        return {
            "energy": 2 * energy / self.parameters.growth_rate**2 if descent else energy,
            "mean_square_selectivity": np.mean(np.abs(v1.z) ** 2),
        }

    def measure_map(self) -> dict[str, Any]:
        """Return the results of a grown map: its pinwheels, column spacing and energy."""
        parameters, v1 = self.parameters, self.network["v1"]
        final = v1.orientation_map
        predicted = parameters.method == "descent" and not self._changes.modified
        pinwheels, measured = find_pinwheels(final), column_spacing(final)
        spacing = measured
        if predicted:
            scales = Scales.of(parameters.interaction_range, parameters.growth_rate)
            spacing = scales.wavelength / v1.spacing
        return {
            "pinwheel_density": pinwheels.density(spacing),
            "density_spacing": "theory" if predicted else "band",
            "band_density": pinwheel_density(final),
            "pinwheels": len(pinwheels),
            "column_spacing_px": measured,
            "rms_displacement": np.sqrt(np.mean(np.abs(v1.displacement / v1.spacing) ** 2))
            / spacing,
            **self._amplitudes(),
        }

    def _notes(self) -> list[str]:
        parameters = self.parameters
        smooth = parameters.set_size is None and parameters.learning == "averaged"
        if smooth and parameters.start == "noise" and parameters.duration < _SATURATION_TIME:
            return [
                f"The map is still growing: from its faint start it needs about {_SATURATION_TIME} "
                "tau to saturate."
            ]
        return []
