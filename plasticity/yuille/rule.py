"""The rule of Yuille, Kammen and Cohen (1989): Hebb's rule with a decay of ``|w|**2``."""

from typing import Any

from netsim.checks import positive
from plasticity.stated import PRODUCT, StatedRule, rate_setting
from populations.projections.projection import Projection


class Yuille(StatedRule):
    """At each learning step, ``w += learning_rate * (arbor * rate_pre * rate_post - norm * w)``.

    ``norm`` is the sum of ``w**2`` over all of the target cell's synapses under this rule, ON and
    OFF together. A linear cell ends on the top eigenvector of its input's covariance, with
    ``norm`` equal to the eigenvalue, so the weights need no bounds and take both signs. These are
    eqs 4 and 5 of Stetter, Müller and Lang (1994).

    Parameters
    ----------
    learning_rate
        For one learning step; it may change at any time. The averaged form is stable below
        1 / that eigenvalue, and the online form below about a twentieth of that. The eigenvalue
        grows with the arbor and with the input's variance.
    form, every, name
        As for `Rule`. The averaged form puts the covariance of the linear network in place of
        ``rate_pre * rate_post``.

    Examples
    --------
    With both rates fixed at 1, the weight settles where ``w**3`` is 1:

    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import Lateral, Population
    >>> cell = Population(Sheet(1), "rate : 1")
    >>> cell.group.rate = 1
    >>> lateral = Lateral(cell, [[0.1]], rule=Yuille(0.2))
    >>> Network(cell, lateral).run(50 * ms)
    >>> lateral.synapses.w[:].round(6).tolist()
    [1.0]
    """

    learning_rate = rate_setting(positive)
    _label = "yuille"
    stores_by_offset = True

    def __init__(
        self,
        learning_rate: float,
        *,
        form: str = "online",
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(learning_rate, form=form, every=every, name=name)

    def _statement(self) -> str:
        """Return eq 4."""
        return f"w += learning_rate * (arbor * {PRODUCT} - {self._norm}_post * w)"

    def synapse_code(self, projection: Projection) -> dict[str, str]:
        """Also give the cells this projection's squared weights."""
        model, squares = super().synapse_code(projection)["model"], f"{projection.name}_squares"
        if not self.projections:
            self._norm = f"{projection.name}_norm"
        self._code.add_share(projection.target, self._norm, squares)
        return {"model": f"{model}\n{squares}_post = w**2 : 1 (summed)"}

    def written(self) -> list[Any]:
        """List the weights and the norms."""
        return [*super().written(), (self.projections[0].target.group, self._norm)]
