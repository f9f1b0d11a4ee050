"""The base of built-in rules that consist of a learning rate and one Brian2 statement."""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

from netsim.checks import finite
from netsim.engine.graph.buffers import Buffer
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, hidden_array, view
from netsim.simulation.settings import Setting
from plasticity.constrained import ConstrainedRule
from plasticity.steps.averaged import averaging
from plasticity.steps.online import RuleCode
from populations.projections.projection import Projection
from populations.projections.transmission import require_rate

PRODUCT = "rate_pre * rate_post"
_MEAN = "mean_product"


def rate_setting(check: Callable[[str, Any], float]) -> Setting[float]:
    """Declare a learning rate, which the rule's synapses hold as soon as there are any."""

    def read(rule: Any) -> float:
        if not rule.projections:
            return float(rule._first_rate)
        return float(view(rule.projections[0].synapses, "learning_rate")[0])

    def write(rule: Any, rate: float) -> None:
        rule._first_rate = rate
        for projection in rule.projections:
            view(projection.synapses, "learning_rate")[:] = rate

    return Setting(check, read=read, write=write)


class StatedRule(ConstrainedRule):
    """A subclass gives its online form as `_statement`, which runs as ``<projection>_<_label>``.

    The averaged form is the same statement, with the mean over all patterns in place of `PRODUCT`.
    """

    learning_rate = rate_setting(finite)
    """For one learning step. It is the shared variable of that name in the rule's synapses."""

    _label: str

    def __init__(self, learning_rate: float, **options: Any) -> None:
        super().__init__(**options)
        self.learning_rate = learning_rate
        self._code = RuleCode(self)

    @abstractmethod
    def _statement(self) -> str:
        """Return the change of a weight in one learning step."""

    def synapse_code(self, projection: Projection) -> dict[str, str]:
        """Give the synapses the learning rate."""
        for cells in (projection.source, projection.target):
            require_rate(cells)
        return {"model": "learning_rate : 1 (shared)"}

    def attach(self, projection: Projection) -> None:
        """State the rule in Brian2's language."""
        rate = self.learning_rate
        super().attach(projection)
        self.learning_rate = rate
        if self.form == "averaged":
            hidden_array(projection.synapses, _MEAN, 0)
        update = (
            self._statement()
            if self.form == "online"
            else self._statement().replace(PRODUCT, _MEAN)
        )
        self._code.attach(projection, update, self._label)

    def check(self) -> None:
        """Free the means too, which take as much memory as the weights."""
        for projection in self.projections if self.form == "averaged" else ():
            hidden_array(projection.synapses, _MEAN, 0)
        super().check()

    def looks_at_others(self) -> bool:
        """Say yes for the averaged form, which rests on the stimulus and on all the weights."""
        return self.form == "averaged" and self.learning

    def uses_brian(self, network: Context) -> bool:
        """Say yes: every engine starts from the statement."""
        return True

    def change(self, network: Context) -> Work:
        """Return the work that runs the statement."""
        if self.form == "online":
            return self._code.work()
        means = tuple(Buffer(hidden_array(x.synapses, _MEAN, x.count)) for x in self.running)
        return Work([*averaging(network, self.running, means), *self._code.work()])
