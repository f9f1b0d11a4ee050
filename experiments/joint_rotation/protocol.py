"""The development of a vector field from noise, and the paper's comparisons."""

from typing import Any

import numpy as np

from experiments.framework.changes import changes_of, variant
from experiments.framework.experiment import Experiment, Outcome
from experiments.framework.run import Run
from experiments.joint_rotation import measures
from experiments.joint_rotation.account import ACCOUNT
from experiments.joint_rotation.development import grow_linearly, resample
from experiments.joint_rotation.figures import PLATES
from experiments.joint_rotation.model import TAU, build_network
from experiments.joint_rotation.parameters import ANISOTROPY, BIAS, JointRotationParameters
from experiments.joint_rotation.theory import EARLY, LinearTheory, predict
from netsim.arrays import Arrays, prefixed
from netsim.errors import ParameterError
from netsim.simulation.network import Network

_COUNTS = 60  # times at which zeros are counted
_KEPT = (EARLY / 4, EARLY, 5 * EARLY)  # times at which the field is kept, besides the end
_LINEAR = ("isotropic", "positive", "negative")


class JointRotation(Experiment[JointRotationParameters]):
    """Vectors with a centre-surround coupling that knows the direction between them.

    If orientations can be turned without the cortex (``anisotropy=0``), most pinwheels annihilate.
    If only both can be turned together, they stay (Lee, Yahyanejad and Kardar 2003). The network
    holds a `VectorPopulation` ``v1`` and a `VectorLateral` ``lateral``. The `controls` run on
    networks of their own, in the fast engine.

    Examples
    --------
    >>> JointRotation(size=32, radius=4).network["v1"].s.shape
    (1024,)
    """

    name = "joint-rotation"
    parameters_type = JointRotationParameters
    plates = PLATES
    account = ACCOUNT

    def build(self) -> Network:
        """Connect the sheet, and set its initial state."""
        return build_network(self.parameters, self.seed, self.engine)

    def simulate(self, run: Run) -> Outcome:
        """Develop the pattern, and then make the comparisons."""
        parameters, changes = self.parameters, changes_of(self)
        arrays = self.develop(run)
        results, final = _summarise(arrays, parameters), arrays["stages/s"][-1]
        results |= changes.results()
        if not changes.modified:
            results["theory"] = predict(parameters)
            del results["theory"]["notes"]
        maps = {"orientation": measures.orientation_map(final, director=parameters.director)}
        maps["field"] = measures.field_map(final)
        notes = changes.notes("the controls" if parameters.controls else None)
        if arrays["time"][-1] < 0.99 * EARLY and parameters.start == "noise":
            notes.append(f"Before t = {EARLY:g} the count of zeros still holds the initial noise.")
        outcome = Outcome(results, arrays, maps, notes)
        if parameters.controls and not changes.edited:
            if self.network.engine != "fast":
                notes.append("The controls ran in the fast engine.")
            notes += self._compare(run, outcome, linear_theory=not changes.modified)
            self._resample(run, outcome)
        return outcome

    def develop(self, run: Run, label: str = "development") -> Arrays:
        """Run for the whole duration. The stages are even on a logarithmic scale of time."""
        network, kept = self.network, self._kept_steps()
        counted = np.rint(np.geomspace(1, max(kept), _COUNTS)).astype(int).tolist()
        dt = network["v1"].clock.dt
        return run.develop(label, network, {*counted, *kept}, dt, self.measure_stage)

    def measure_stage(self, step: int) -> dict[str, Any]:
        """Return the ``time`` and the number of ``singularities`` after `step` time steps.

        A few stages, of which the end is one, also give the field ``stages/s`` and its map.
        """
        time, s = step * self._time_step(), self.network["v1"].s
        found = {"time": time, "singularities": measures.singularities(s)}
        if step not in self._kept_steps():
            return found
        z = measures.polar(s, director=self.parameters.director)
        return found | {"stages/time": time, "stages/s": s, "stages/z": z}

    def _time_step(self) -> float:
        return float(f"{self.network['v1'].clock.dt / TAU:.12g}")

    def _kept_steps(self) -> set[int]:
        dt, duration = self._time_step(), self.parameters.duration
        return {min(max(round(time / dt), 1), round(duration / dt)) for time in (*_KEPT, duration)}

    def controls(self) -> dict[str, dict[str, Any]]:
        """Return the parameters that each control changes.

        The sizes of K and H are the run's, unless those are 0.
        """
        strength = abs(self.parameters.anisotropy) or ANISOTROPY
        bias, plain = (
            self.parameters.bias or BIAS,
            {"anisotropy": 0.0, "bias": 0.0, "director": False},
        )
        return {
            "isotropic": plain,
            "positive": plain | {"anisotropy": strength},
            "negative": plain | {"anisotropy": -strength},
            "isotropic_bias": plain | {"bias": bias},
            "negative_bias": plain | {"anisotropy": -strength, "bias": bias},
            "director": plain | {"anisotropy": strength, "director": True},
        }

    def _compare(self, run: Run, outcome: Outcome, *, linear_theory: bool) -> list[str]:
        """Add the controls to `outcome`, all from the same noise. Say which were skipped."""
        controls, linear, skipped = {}, {}, []
        for name, changes in self.controls().items():
            control = variant(self, engine="fast", start="noise", **changes)
            parameters = control.parameters
            large = parameters.replace(size=max(parameters.size, parameters.linear_size))
            try:
                control.network  # noqa: B018 (building it checks the parameters)
                LinearTheory(large).require_pattern()
            except ParameterError as error:
                skipped.append(f"The control {name!r} was skipped. {error}")
                continue
            arrays = control.develop(run, name)
            controls[name] = changes | _summarise(arrays, parameters)
            outcome.arrays.update(prefixed(f"controls/{name}", arrays))
            if linear_theory and name in _LINEAR:
                arrays = grow_linearly(run, f"{name}, linear", large)
                linear[name] = {key: values[-1] for key, values in arrays.items()}
                outcome.arrays.update(prefixed(f"linear/{name}", arrays))
        outcome.results.update(controls=controls, linear=linear)
        return skipped

    def _resample(self, run: Run, outcome: Outcome) -> None:
        """Add the isotropic random maps of Fig 10, with the paper's error bars."""
        for size in measures.RANDOM_SIZES:
            shown, label = measures.random_map(size, self.seed), f"random map of {size}"
            found = resample(run, label, shown, self.parameters.resamples, self.network)
            outcome.arrays.update(prefixed(f"random/{size}", found))
            outcome.maps.setdefault("random", shown)


def _summarise(arrays: Arrays, parameters: JointRotationParameters) -> dict[str, Any]:
    described = measures.describe(arrays["stages/s"][-1], parameters)
    nearest = np.abs(arrays["time"] - EARLY).argmin()
    reached = abs(arrays["time"][nearest] - EARLY) < 1
    return described | {
        "early_singularities": arrays["singularities"][nearest] if reached else None
    }
