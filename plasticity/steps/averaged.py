"""The mean of ``rate_pre * rate_post`` over all patterns, for averaged rules.

The cells must be linear and settled: input h gives the rates ``(1 - W)^-1 (1 + L) h``,
where W holds a population's recurrent lateral weights and L its one-pass ones.
"""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from netsim.arrays import Array
from netsim.engine.graph.buffers import Buffer
from netsim.engine.graph.operations import Operation, Product
from netsim.errors import ParameterError
from netsim.sheet import is_torus
from netsim.simulation.context import Context
from netsim.simulation.parts import Work, buffer
from netsim.weights.recipes import Weights, by_offset_alone
from netsim.weights.windows import WindowedProducts
from plasticity.steps.averaged_conditions import LinearPath, is_one_pass, running_inputs
from plasticity.steps.averaged_matrices import LABEL, MatrixProducts, require_settling
from populations.cells.input_sheet import InputSheet
from populations.projections.projection import Projection


def mean_products(network: Context, projections: Sequence[Projection]) -> Callable[[], list[Array]]:
    """Return a function that gives, for each projection, the covariance across each synapse.

    It follows the weights as they change during the coming run. In the fast engine, afferents
    between equal periodic sheets take FFTs; all else takes matrices of cells x cells.

    Raises
    ------
    ParameterError
        If that is not the mean of ``rate_pre * rate_post``, as for rectified or unsettled cells.
    """
    means = tuple(Buffer.zeros(projection.count) for projection in projections)
    work = Work(averaging(network, projections, means))

    def products() -> list[Array]:
        work()
        return [mean.values.copy() for mean in means]

    return products


def averaging(
    network: Context, projections: Sequence[Projection], means: tuple[Buffer, ...]
) -> list[Operation]:
    """Return the operations that write the `mean_products` into these buffers."""
    sources = [part for part in network.parts.values() if isinstance(part, InputSheet)]
    if len(sources) != 1:
        raise ParameterError(
            f"An averaged rule takes its correlations from one LGN, but the network has "
            f"{len(sources)}. Use form='online'."
        )
    lgn = sources[0]
    if (correlation := lgn.activity.correlation(lgn.sheet)) is None:
        raise ParameterError(
            f"An averaged rule needs the stimulus's correlation, and {type(lgn.activity).__name__} "
            "gives none. Use form='online'."
        )
    path = LinearPath(network, lgn, projections)
    fast = _windowed(network, lgn, correlation, projections) if network.engine == "fast" else None
    if fast:
        weights = tuple(buffer(item.synapses, "w") for item in projections)
        products: list[Operation] = [Product(weights, means, fast, label=f"compiled {LABEL}")]
    else:
        wanted = dict(zip(projections, means, strict=True))
        products = MatrixProducts(network, lgn, correlation, wanted).operations
    path.require_time_to_settle()
    return [*path.offset_checks(), *products]


def _windowed(
    network: Context, lgn: InputSheet, correlation: Weights, projections: Sequence[Projection]
) -> WindowedProducts | None:
    """Return the products by FFT, if nothing but the learning weights varies across the sheet."""
    cells, layers = projections[0].target, list(lgn.layers.values())
    sheet, inputs = cells.sheet, running_inputs(network, cells)
    laterals = [item for item in inputs if item.source is cells]
    if not (
        is_torus(sheet)
        and by_offset_alone(correlation)
        and [item for item in inputs if item.source is not cells] == list(projections)
        and all(by_offset_alone(item.recipe) for item in inputs)
        and all(item.source in layers and item.follows_recipe for item in projections)
    ):
        return None
    # A response to an impulse at cell 0 is a kernel, laid out as the FFT needs it.
    impulse, response = np.eye(1, sheet.size)[0], np.empty(sheet.size)
    once, recurrent = sheet.to_image(impulse).copy(), np.zeros(sheet.shape)
    for lateral in laterals:
        if (operator := lateral.structured_operator(network)) is None:
            return None
        operator(impulse, response)
        (once if is_one_pass(lateral) else recurrent)[...] += sheet.to_image(response)
    if recurrent.any():
        gains = fft.rfft2(recurrent)
        require_settling(cells, gains.real.max())
        once = fft.irfft2(fft.rfft2(once) / (1 - gains), sheet.shape)
    covariance = sheet.to_image(correlation.values(np.array([0]), np.arange(sheet.size)))
    order = [layers.index(item.source) for item in projections]
    factors = lgn.layer_covariance()[order][:, order]
    return WindowedProducts(sheet, [x.pairs() for x in projections], once, covariance, factors)
