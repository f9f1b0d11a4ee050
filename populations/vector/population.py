"""Cells whose state is a vector in the plane (Lee, Yahyanejad and Kardar 2003)."""

import brian2
import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.checks import finite_array
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from netsim.simulation.context import Context
from netsim.simulation.parts import overrides, seconds, view
from netsim.weights.operators import CompiledOperator
from netsim.weights.vector import VectorConvolution, VectorWeights
from populations.cells.population import Population
from populations.projections.projection import Projection
from populations.projections.transmission import OnePassTransmission, RateTransmission, Transmission

_EQUATIONS = """
    dsx/dt = (sx * (1 - (sx**2 + sy**2)) + total_input) / tau : 1
    dsy/dt = (sy * (1 - (sx**2 + sy**2)) + total_input_y) / tau : 1
    drive_y : 1
    tau : second (shared, constant)
"""


class VectorPopulation(Population):
    """Cells with ``tau ds/dt = s (1 - |s|**2) + input`` for a vector s, by forward Euler (eq 2).

    `group` holds the components ``sx`` and ``sy``, which start at 0. Along x the input is
    ``total_input``, with its term ``drive``. Along y it is ``total_input_y``, with ``drive_y``.
    A projection between such populations carries both components.

    Parameters
    ----------
    sheet
        Where the cells are.
    tau
        The unit of the model's time.
    dt
        Time step; by default 2.5 ms, or a ``defaultclock.dt`` that you have set.
        Around a steady ``|s|`` it must be below about ``2 tau / (3 |s|**2)``.
    name
        Unique within a network.

    Examples
    --------
    Without input a vector keeps its direction, and grows to a length of 1:

    >>> from netsim import Network
    >>> v1 = VectorPopulation(Sheet(1))
    >>> v1.s = 0.3 + 0.4j
    >>> Network(v1).run(100 * brian2.ms)
    >>> v1.s.round(3).tolist()
    [(0.6+0.8j)]
    """

    usual_step = 2.5 * brian2.ms

    def __init__(
        self,
        sheet: Sheet,
        *,
        tau: brian2.Quantity = 10 * brian2.ms,
        dt: brian2.Quantity | None = None,
        name: str = "v1",
    ) -> None:
        unit = seconds("tau", tau)
        super().__init__(sheet, _EQUATIONS, dt=dt, name=name)
        view(self.group, "tau")[:] = unit
        self.inputs_y = ["drive_y"]
        self.group.variables.add_subexpression("total_input_y", "drive_y")

    @property
    def s(self) -> Array:
        """A copy of ``sx + 1j * sy``, of shape (size,). Assign to it to set both components."""
        return view(self.group, "sx") + 1j * view(self.group, "sy")

    @s.setter
    def s(self, values: ArrayLike) -> None:
        given = np.asarray(values)
        if given.shape not in ((), (self.size,)):
            raise ParameterError(f"s has shape {given.shape}. Give one value, or {self.size}.")
        view(self.group, "sx")[:], view(self.group, "sy")[:] = finite_array(
            "s", [given.real, given.imag]
        )

    def add_input_y(self, variable: str) -> None:
        """Make a variable that is a term of ``total_input_y``."""
        self.add_input(variable, summed=False)
        self.inputs_y.append(variable)
        total = self.group.variables["total_input_y"]
        total.expr, total.identifiers = " + ".join(self.inputs_y), set(self.inputs_y)

    def transmission(self, projection: Projection) -> Transmission:
        """Carry both components."""
        return VectorTransmission(projection)

    def prepare(self, network: Context) -> None:
        """Refuse a projection that cannot carry a vector."""
        super().prepare(network)
        for projection in self.projections:
            if isinstance(projection.transmission, OnePassTransmission):
                raise ParameterError(
                    f"{projection.name!r} has recurrent=False, which carries one number and not a "
                    "vector. Leave it out."
                )

    def needs_network(self) -> bool:
        """Say no, unless a subclass does more than Brian2's code."""
        return overrides(self, VectorPopulation)


class VectorTransmission(RateTransmission):
    """The target receives both components, in ``<name>_input`` and ``<name>_input_y``."""

    sent = ("sx", "sy")

    def add_inputs(self) -> None:
        """Make the two variables of the target that receive the sums."""
        self.received = along_x, along_y = self.received[0], f"{self.received[0]}_y"
        target = self.projection.target
        if not isinstance(target, VectorPopulation):
            raise ParameterError(
                f"{self.projection.source.name!r} sends vectors, which {target.name!r} cannot "
                "take. Make the target a VectorPopulation."
            )
        target.add_input(along_x)
        target.add_input_y(along_y)

    def terms(self) -> list[str]:
        """Return what a synapse adds to each component."""
        if not isinstance(self.projection.recipe, VectorWeights):
            return super().terms()
        return ["(w + w_cos) * sx_pre + w_sin * sy_pre", "w_sin * sx_pre + (w - w_cos) * sy_pre"]

    def products(self) -> list[tuple[CompiledOperator | None, slice]]:
        """Return one operator for both components, if the weights mix them."""
        if isinstance(operator := self.projection.structure, VectorConvolution):
            return [(operator, slice(None))]
        return super().products()
