"""A map's development as an animated GIF."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from netsim import plots
from netsim.checks import finite_array, positive
from netsim.errors import ParameterError
from netsim.maps.orientation_map import OrientationMap
from netsim.maps.plots import show_map
from netsim.storage.files import free_path, replacing

_SHORTEST_FRAME = 0.02  # browsers slow down anything faster


def save_animation(
    maps: Iterable[OrientationMap],
    path: str | os.PathLike[str],
    *,
    times: Iterable[float] | None = None,
    duration: float = 5.0,
    overwrite: bool = False,
) -> Path:
    """Write a GIF with each map's preference beside its selectivity, and return its path.

    Parameters
    ----------
    maps
        One for each frame, all of one shape. Selectivity has one scale for them all.
    path
        Ends in ``.gif``.
    times
        One for each map, for its title; by default 0, 1, 2, ...
    duration
        Seconds for all the frames, which each get an equal share.
    overwrite
        Whether a file may be replaced.

    Examples
    --------
    >>> from netsim import Sheet, synthetic_map
    >>> maps = [synthetic_map(Sheet(16), spacing=8, seed=seed) for seed in (1, 2)]
    >>> save_animation(maps, "growth.gif", times=[0, 100]).name
    'growth.gif'
    """
    frames = list(maps) if isinstance(maps, Iterable) else []
    if not frames or not all(isinstance(frame, OrientationMap) for frame in frames):
        raise ParameterError("maps must be a list of OrientationMap, with one for each frame.")
    if len(shapes := {frame.sheet.shape for frame in frames}) > 1:
        raise ParameterError(f"The maps have the shapes {sorted(shapes)}. Give maps of one shape.")
    moments = finite_array("times", range(len(frames)) if times is None else list(times))
    if moments.shape != (len(frames),):
        raise ParameterError(f"There are {len(frames)} maps, but times has shape {moments.shape}.")
    if Path(path).suffix.lower() != ".gif":
        raise ParameterError(f"An animation is written as a GIF. End {os.fspath(path)} in .gif.")
    seconds = max(positive("duration", duration) / len(frames), _SHORTEST_FRAME)
    target, images = free_path(path, overwrite=overwrite), _drawn(frames, moments)
    with replacing(target) as temporary:
        next(images).save(
            temporary, save_all=True, append_images=images, duration=round(1000 * seconds), loop=0
        )
    return target


def _drawn(maps: list[OrientationMap], times: Iterable[float]) -> Iterator[Image.Image]:
    look = plots.Look(vmin=0, vmax=max(np.abs(frame.cells).max() for frame in maps) or 1)
    figure, (left, right) = plots.panels(1, 2, plots.panel_size(maps[0].sheet))
    canvas = FigureCanvasAgg(figure)
    for frame, time in zip(maps, times, strict=True):
        left.clear()
        right.clear()
        show_map(left, frame, f"Preference at t = {time:.6g}", selectivity=False)
        plots.show_values(
            right, frame.sheet, np.abs(frame.cells), "selectivity", "Selectivity", look
        )
        canvas.draw()
        figure.set_layout_engine("none")  # so that the panels stand still
        yield Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
