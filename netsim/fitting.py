"""Fit variables and constants of a network to measured values, by gradients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import brian2
import numpy as np
from scipy.optimize import least_squares

from netsim import display
from netsim.arrays import Array, Arrays
from netsim.checks import one_of
from netsim.errors import ParameterError
from netsim.packages import require_jax
from netsim.simulation.network import Network
from netsim.storage.tables import aligned

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.colors import Colormap

_LOOSE = 0.05  # a standard error above this share of the bounds' width leaves a value unsettled
_LEAST_NOISE = 1e-7  # of the data, so that exact data do not settle what has no effect
_AT_BOUND = 1e-4  # of the bounds' width
_HEADER = ("name", "value", "error", "")


@dataclass(frozen=True, eq=False)
class Fit:
    """What `fit` has found. All numbers are in SI units.

    Attributes
    ----------
    values : dict
        By name, the fitted value or factor.
    errors : dict
        Their standard errors. These take the model as linear near the fit, and the misfits as
        independent.
    unsettled
        The names that the data do not settle: their error is over a twentieth of their range.
    at_bound
        The names whose value has come to rest on a bound.
    targets : dict
        By name, the measured values.
    predictions : dict
        Those of the fitted model.
    misfit
        The root mean square of their differences, in units of ``sd`` if that was given.
    converged
        Whether the optimiser ended at a minimum, which need not be the lowest.
    """

    values: dict[str, Any]
    errors: dict[str, Any]
    unsettled: list[str]
    at_bound: list[str]
    targets: Arrays
    predictions: Arrays
    misfit: float
    converged: bool

    def _rows(self) -> list[tuple[str, str, str, str]]:
        def text(values: Any) -> str:
            return np.array2string(
                np.asarray(values), threshold=6, formatter={"all": "{:.4g}".format}
            )

        remarks = {"not settled by the data": self.unsettled, "at a bound": self.at_bound}
        return [
            (
                name,
                text(x),
                text(self.errors[name]),
                ", ".join(y for y in remarks if name in remarks[y]),
            )
            for name, x in self.values.items()
        ]

    def _title(self) -> str:
        doubt = "" if self.converged else ", but the optimiser has not converged"
        return f"Misfit {self.misfit:.3g}{doubt}"

    def __repr__(self) -> str:
        return "\n".join([self._title(), *aligned([_HEADER, *self._rows()])])

    def _repr_html_(self) -> str:
        return display.table(self._title(), _HEADER, self._rows())

    def plot(
        self,
        name: str | None = None,
        ax: "Axes | None" = None,
        *,
        cmap: "str | Colormap | None" = None,
        vmin: float | None = None,
        vmax: float | None = None,
        colorbar: bool = True,
    ) -> "Axes":
        """Draw each row of a target, by default the first, as dots, and the fit as a line.

        The lines take their colours from `cmap`. `vmin` and `vmax` limit the vertical axis, and
        ``colorbar=False`` leaves out the legend.
        """
        from netsim import plots

        name = next(iter(self.targets)) if name is None else one_of("target", name, self.targets)
        look, ax = plots.Look(cmap, vmin, vmax, colorbar), plots.user_axes(ax)
        measured, predicted = (
            x[name].reshape(-1, x[name].shape[-1]) for x in (self.targets, self.predictions)
        )
        for row, colour in enumerate(look.line_colours(len(measured))):
            (line,) = ax.plot(predicted[row], color=colour, label=None if row else "fit")
            ax.plot(measured[row], ".", color=line.get_color(), label=None if row else "target")
        ax.set(xlabel="cell", ylabel=plots.literal(name))
        return look.finish_lines(ax)


def fit(
    network: Network,
    duration: brian2.Quantity,
    *,
    targets: Mapping[str, Any],
    free: Mapping[str, tuple[Any, Any]] | None = None,
    scale: Mapping[str, tuple[float, float]] | None = None,
    vary: Mapping[str, Any] | None = None,
    sd: Mapping[str, Any] | None = None,
    every: brian2.Quantity | None = None,
    until_steady: float | None = None,
    namespace: dict[str, Any] | None = None,
) -> Fit:
    """Find the values with which a network best gives the `targets`, by least squares.

    It needs JAX. The search starts from the network's own values, which stay as they are.

    Parameters
    ----------
    network, duration, every, until_steady, namespace
        As for `Network.as_function`.
    targets
        By name, the measured values, shaped as `Network.run_batch` gives them; without `vary`, as
        for one member. NaN stands for what was not measured.
    free
        By name, the bounds of a variable or constant. All its elements get one value, unless the
        bounds are arrays with one for each.
    scale
        By name, the bounds of a factor by which to multiply a variable, such as the weights.
    vary
        The conditions under which the targets were measured, as for `Network.run_batch`.
    sd
        By target, the standard error of its values. By default all have the same, which is
        estimated from the misfit.
    """
    require_jax("fit")
    import jax

    free, scale = free or {}, scale or {}
    if not (bounds := {**free, **scale}) or free.keys() & scale.keys():
        raise ParameterError("Name what to fit in free= or in scale=, and nothing in both.")
    conditions = {name: np.asarray(x, float) for name, x in (vary or {}).items()}
    if both := sorted(conditions.keys() & bounds.keys()):
        raise ParameterError(f"{both[0]!r} cannot be both varied and fitted. Leave one out.")
    if len({len(x) if x.ndim else 0 for x in conditions.values()} - {0}) != bool(conditions):
        raise ParameterError("vary needs equally many values of each name, one for each condition.")
    model: Any = network.as_function(
        duration,
        inputs=[*bounds, *conditions],
        keep=list(targets),
        every=every,
        until_steady=until_steady,
        namespace=brian2.get_local_namespace(1) if namespace is None else namespace,
    )
    ranges = _Ranges(bounds, model.inputs, set(scale))

    def predicted(shares: Array) -> Any:
        given = ranges.inputs(shares)
        return (
            jax.vmap(lambda each: model(given | each))(conditions) if conditions else model(given)
        )

    with jax.enable_x64(True):
        shapes = {name: x.shape for name, x in jax.eval_shape(predicted, ranges.start).items()}
        data = _Data(targets, sd, shapes)

        def misfits(shares: Array) -> Any:
            return jax.numpy.concatenate(data.misfits(predicted(shares)))

        slopes = jax.jacfwd if ranges.start.size <= data.count else jax.jacrev
        function, jacobian = jax.jit(misfits), jax.jit(slopes(misfits))
        if not np.isfinite(function(ranges.start)).all():
            raise ParameterError(
                "With its own values the network diverges, or does not settle in that time. Start "
                "from weaker excitation, or give a longer duration."
            )
        found = least_squares(
            lambda x: np.array(function(x)),
            ranges.start,
            lambda x: np.array(jacobian(x)),
            (0, 1),
            gtol=1e-14,
        )
        predictions = {name: np.array(x) for name, x in predicted(found.x).items()}
    errors = _standard_errors(found.jac, 1 if sd else data.noise(found.fun, found.x.size))
    return Fit(
        values=ranges.split(ranges.low + found.x * ranges.width),
        errors=ranges.split(errors * ranges.width),
        unsettled=ranges.names(errors > _LOOSE),
        at_bound=ranges.names(abs(found.x - 0.5) > 0.5 - _AT_BOUND),
        targets=data.values,
        predictions=predictions,
        misfit=float(np.sqrt(np.mean(found.fun**2))),
        converged=bool(found.success),
    )


class _Ranges:
    """The fitted numbers as one vector, of shares of the way from the lower bound to the upper."""

    def __init__(self, bounds: Mapping[str, Any], own: Arrays, factors: set[str]) -> None:
        self._own, self._factors, self._places = own, factors, dict[str, Any]()
        rows, count = [], 0
        for name, pair in bounds.items():
            try:
                low, high = np.broadcast_arrays(*(np.asarray(x, float) for x in pair))
                start = 1.0 if name in factors else own[name] if low.ndim else own[name].mean()
                rows.append(np.stack(np.broadcast_arrays(low, high, start)).reshape(3, -1))
                if not (np.isfinite(rows[-1]).all() and (low < high).all()):
                    raise ValueError
            except (TypeError, ValueError):
                raise ParameterError(
                    f"The bounds of {name!r} are {pair!r}, but must be finite, as (low, high)."
                ) from None
            self._places[name] = slice(count, count + low.size) if low.ndim else count
            count += low.size
        self.low, high, start = np.concatenate(rows, axis=1)
        self.width = high - self.low
        self.start = np.clip((start - self.low) / self.width, 0.01, 0.99)

    def split(self, vector: Any) -> dict[str, Any]:
        """Return each name's part of a vector."""
        return {name: vector[place] for name, place in self._places.items()}

    def names(self, flags: Any) -> list[str]:
        """Return the names whose part of a vector of flags holds a true one."""
        return [name for name, part in self.split(flags).items() if np.any(part)]

    def inputs(self, shares: Any) -> dict[str, Any]:
        """Return the model's inputs."""
        values = self.split(self.low + shares * self.width)
        return {x: y * self._own[x] if x in self._factors else y for x, y in values.items()}


class _Data:
    """The `values` that were measured, of which there are `count`."""

    def __init__(
        self, targets: Mapping[str, Any], sd: Mapping[str, Any] | None, shapes: Mapping[str, Any]
    ) -> None:
        self.values = {name: np.asarray(x, float) for name, x in targets.items()}
        self._measured, self._sd = {}, {}
        for name, values in self.values.items():
            if values.shape != shapes[name] or np.isinf(values).any() or np.isnan(values).all():
                raise ParameterError(
                    f"The target {name!r} has shape {values.shape}, but needs finite values in the "
                    f"shape {shapes[name]}. Put NaN where nothing was measured."
                )
            self._measured[name] = measured = np.flatnonzero(~np.isnan(values))
            spread = np.asarray(1.0 if sd is None else sd.get(name, np.nan), float)
            self._sd[name] = np.broadcast_to(spread, values.shape).ravel()[measured]
            if not (self._sd[name] > 0).all():
                raise ParameterError(
                    f"sd needs a value above 0 for all that is measured of {name!r}."
                )
        self.count = sum(x.size for x in self._measured.values())

    def misfits(self, predictions: Mapping[str, Any]) -> list[Any]:
        """Return, for each target, the differences in units of their standard error."""
        return [
            (predictions[name].ravel()[x] - self.values[name].ravel()[x]) / self._sd[name]
            for name, x in self._measured.items()
        ]

    def noise(self, misfits: Array, fitted: int) -> float:
        """Estimate the standard error of the data. Too few of them leave it unknown."""
        least = _LEAST_NOISE * max(np.nanmax(np.abs(x)) for x in self.values.values())
        if self.count <= fitted:
            return np.inf
        return float(max(np.sqrt(misfits @ misfits / (self.count - fitted)), least))


def _standard_errors(jacobian: Array, noise: float) -> Array:
    """Return each fitted number's error. A direction without effect gives an infinite one."""
    padded = np.pad(jacobian, ((0, max(jacobian.shape[1] - len(jacobian), 0)), (0, 0)))
    _, sizes, directions = np.linalg.svd(padded, full_matrices=False)
    effective = sizes > 1e-9 * sizes[0]
    errors = noise * np.linalg.norm(directions[effective] / sizes[effective, None], axis=0)
    return np.where(np.linalg.norm(directions[~effective], axis=0) > 1e-4, np.inf, errors)
