"""Hebb's rule, and its form with competition within each LGN cell's arbor."""

from plasticity.stated import PRODUCT, StatedRule
from plasticity.steps.constraints import Bounds


class Hebbian(StatedRule):
    """At each learning step, ``w += learning_rate * arbor * rate_pre * rate_post``.

    Without bounds the weights grow for ever. The change in a cell's response grows with its
    number of inputs, so larger arbors need smaller learning rates.

    Parameters
    ----------
    learning_rate
        For one learning step; negative for anti-Hebbian learning. It may change at any time.
    bounds
        The least and greatest ``w / arbor``; either may be None.
    normalise
        The sums to hold fixed: each target cell's weights in each projection (``"incoming"``) or
        in all the rule's projections together (``"joint"``, for ON and OFF), or each source
        cell's (``"outgoing"``). The sums hold after clipping.
    by
        ``"subtraction"`` takes the same multiple of ``arbor`` from each weight in a sum, and
        ``"division"`` scales them all.
    total
        The value of every sum. By default each keeps the value that it has when a run starts.
    form, every, name
        As for `Rule`. The averaged form puts the covariance of the linear network in place of
        ``rate_pre * rate_post``, and is refused for cells that are not linear or do not settle.

    Examples
    --------
    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import Lateral, Population
    >>> cells = Population(Sheet(1), "rate : 1")
    >>> cells.group.rate = 2
    >>> lateral = Lateral(cells, [[0.0]], rule=Hebbian(0.25, bounds=(0, 2.5)))
    >>> Network(cells, lateral).run(3 * ms)
    >>> lateral.synapses.w[:].tolist()
    [2.5]
    """

    _label = "hebb"

    def __init__(
        self,
        learning_rate: float,
        *,
        bounds: Bounds | None = None,
        normalise: str | None = None,
        by: str = "subtraction",
        total: float | None = None,
        form: str = "online",
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(
            learning_rate,
            bounds=bounds,
            normalise=normalise,
            by=by,
            total=total,
            form=form,
            every=every,
            name=name,
        )
        self.stores_by_offset = self.form == "online" and self.constraints.needs_no_solver

    def _statement(self) -> str:
        """Return Hebb's term."""
        return f"w += learning_rate * {PRODUCT} * arbor"


class CompetitiveArbor(Hebbian):
    """Hebb's rule while each source cell keeps its summed outgoing weight.

    ``w += learning_rate * arbor * (rate_pre * rate_post - epsilon)``, where epsilon belongs to the
    source cell: eqs A16 and A17 of Fumarola et al. (2021), with `w` for s. The sum stays fixed
    when weights reach the bounds, too.

    Parameters
    ----------
    learning_rate
        For one learning step. The default suits the paper's Fig 4, in either form.
    bounds
        The least and greatest ``w / arbor``. None gives the linear rule.
    form, every, name
        As for `Hebbian`.

    Examples
    --------
    One cell drives two, of which the more active takes weight from the other:

    >>> from brian2 import ms
    >>> from netsim import Network, Sheet
    >>> from populations import Population, Projection
    >>> one, two = Population(Sheet(1), "rate : 1", name="one"), Population(Sheet(1, 2), "rate : 1")
    >>> one.group.rate, two.group.rate = 1, [0, 1]
    >>> projection = Projection(one, two, [[1], [1]], rule=CompetitiveArbor(0.5))
    >>> Network(one, two, projection).run(1 * ms)
    >>> projection.synapses.w[:].round(6).tolist()
    [0.75, 1.25]
    """

    def __init__(
        self,
        learning_rate: float = 4e-5,
        *,
        bounds: Bounds | None = (0, 2),
        form: str = "online",
        every: int | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(
            learning_rate, bounds=bounds, normalise="outgoing", form=form, every=every, name=name
        )
