"""Write a figure at a journal's column width."""

import os
import pickle
from pathlib import Path

import cloudpickle
import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from netsim import journal
from netsim.errors import ParameterError
from netsim.plots.layout import lettered
from netsim.printing import legends
from netsim.printing.arrangement import Arrangement
from netsim.printing.pictures import drop_axes
from netsim.printing.style import restyle
from netsim.printing.ticks import uncrowd
from netsim.printing.wrapping import Wrapper
from netsim.storage.files import free_path, replacing

_DPI = 400  # of a PNG, and of meshes and dense dots in the other formats


def save_figure(
    figure: Figure,
    path: str | os.PathLike[str],
    *,
    width: str | float = "double",
    overwrite: bool = False,
) -> Path:
    """Write a Matplotlib figure at a journal's column width, and return the file's path.

    The panels get letters, and are put in as many columns as fit. Text is set at 6 to 8 points,
    and stays text in PDF and SVG. `figure` itself is not changed.

    Parameters
    ----------
    figure
        Its panels can be rearranged if they are on one grid, as those of ``subplots`` are.
    path
        Ends in ``.pdf``, ``.svg`` or ``.png``.
    width
        ``"single"`` (89 mm), ``"double"`` (183 mm), or millimetres from 80 to 300.
    overwrite
        Whether a file may be replaced.

    Examples
    --------
    >>> from netsim import Sheet, synthetic_map
    >>> figure = synthetic_map(Sheet(16), spacing=8, seed=1).plot().figure
    >>> save_figure(figure, "map.pdf", width="single").name
    'map.pdf'
    """
    if not isinstance(figure, Figure):
        raise ParameterError(
            f"figure is of type {type(figure).__name__}. Give a Matplotlib Figure, such as the "
            ".figure of the axes that a plot method returns."
        )
    kind, millimetres = journal.file_format(Path(path).suffix[1:]), journal.millimetres(width)
    target, printed = free_path(path, overwrite=overwrite), fitted(figure, millimetres)
    # Matplotlib takes these only from its settings, which the context puts back.
    settings = {"pdf.fonttype": 42, "svg.fonttype": "none", "savefig.bbox": "standard"}
    with matplotlib.rc_context(settings), replacing(target) as temporary:  # type: ignore[arg-type]
        printed.savefig(temporary, format=kind, dpi=_DPI)
    return target


def fitted(figure: Figure, width: float) -> Figure:
    """Return a copy of `figure` that is laid out for print, `width` millimetres wide."""
    figure = lettered(_copy(figure))
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure)  # measures the text
    places = legends.places(figure)
    arrangement = Arrangement(figure, width)
    drop_axes(figure, arrangement.panel_width)
    restyle(figure, arrangement.reduction)
    legends.redraw(figure, places)
    wrapper = Wrapper(figure)
    # Wrapped text and moved legends change the margins, and these change the room for both.
    arrangement.fit_height()
    arrangement.fit_height()
    for axes in figure.axes:
        uncrowd(axes)
    wrapper.wrap()
    arrangement.fit_height()
    wrapper.wrap()
    legends.uncover_data(figure)
    arrangement.fit_height()
    arrangement.freeze()
    return figure


def _copy(figure: Figure) -> Figure:
    manager, figure.canvas.manager = figure.canvas.manager, None  # or pyplot would open the copy
    try:
        # After deepcopy, an artist's remove() would still act on the original figure.
        copy = pickle.loads(cloudpickle.dumps(figure))
    finally:
        figure.canvas.manager = manager
    for image in copy.findobj(lambda artist: type(artist) is AxesImage):
        # Unpickled, its array has a fill value that warns, and a dtype that Matplotlib 3.9 refuses.
        old = image.get_array()
        image.set_data(np.ma.array(old.data.astype(old.dtype.name), mask=old.mask))
    return copy
