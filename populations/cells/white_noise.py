"""Bright and dark squares at random, for mapping receptive fields."""

import numpy as np

from netsim.arrays import Array
from netsim.checks import finite, positive
from netsim.engine.graph.buffers import Buffer
from netsim.errors import ParameterError
from netsim.sheet import Sheet
from populations.cells.patterns import Patterns, Presentation, StatedPatterns
from populations.cells.stimuli import Stimulus

_LINES = (
    "chance = _look_up(drawn, square)",
    "value = contrast * (2 * int(chance < share / 2) - int(chance < share))",
)


class SparseNoise(Stimulus):
    """A grid of squares, of which a few are bright or dark in each pattern, and the rest 0.

    Each square is drawn by itself, and afresh for each pattern.

    Parameters
    ----------
    size
        The side of a square in the sheet's units, rounded to whole cells; by default one cell.
    share
        The chance that a square is bright or dark. The two are equally likely.
    contrast
        A bright square has this value, and a dark one its negative.

    Examples
    --------
    >>> pattern = SparseNoise(share=0.1).patterns(Sheet(100))(0, np.random.default_rng(0))
    >>> np.unique(abs(pattern)).tolist(), round(float(abs(pattern).mean()), 1)
    ([0.0, 1.0], 0.1)
    """

    def __init__(
        self, size: float | None = None, *, share: float = 0.05, contrast: float = 1.0
    ) -> None:
        self.size = None if size is None else positive("size", size)
        self.share, self.contrast = positive("share", share), finite("contrast", contrast)
        if self.share > 1:
            raise ParameterError(f"share is {self.share:g}, but a chance is at most 1.")

    def squares(self, sheet: Sheet) -> Array:
        """Return the number of the square that each cell lies in; shape (cells,)."""
        if not (side := 1 if self.size is None else round(self.size * sheet.cells_per_unit)):
            raise ParameterError(
                f"A square of size {self.size:g} is smaller than a cell of {sheet}. Use at least "
                f"{1 / sheet.cells_per_unit:.4g}."
            )
        rows, columns = (sheet.positions // side).T
        return np.unique(rows * sheet.columns + columns, return_inverse=True)[1]

    def patterns(self, sheet: Sheet) -> Patterns:
        """Return the function that draws the squares."""
        cells = {"square": self.squares(sheet)}
        known = {"share": self.share, "contrast": self.contrast}

        def declare(shown: Presentation) -> Buffer:
            drawn = shown.random("_uniform", sheet.size)  # as many for any size, to suit a batch
            return shown.values(_LINES, cells, known, {"drawn": drawn})

        return StatedPatterns(sheet.size, declare)


class DenseNoise(SparseNoise):
    """A grid of squares, each of which is bright or dark at random in every pattern.

    Parameters
    ----------
    size, contrast
        As for `SparseNoise`.

    Examples
    --------
    >>> np.unique(DenseNoise(contrast=0.5).patterns(Sheet(8))(0, np.random.default_rng(0)))
    array([-0.5,  0.5])
    """

    def __init__(self, size: float | None = None, *, contrast: float = 1.0) -> None:
        super().__init__(size, share=1.0, contrast=contrast)
