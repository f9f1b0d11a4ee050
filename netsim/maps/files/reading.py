"""Find the orientation map in a file, and say what was inferred."""

import os
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from netsim.arrays import ArrayLike
from netsim.checks import one_of, positive
from netsim.errors import MapWarning, ParameterError
from netsim.maps.files.angles import UNITS
from netsim.maps.files.contents import Contents
from netsim.maps.files.export import MARKER, read_exported
from netsim.maps.files.formats import open_variables, split_source
from netsim.maps.files.forms import Request, interpret
from netsim.maps.files.in_runs import map_of_run
from netsim.maps.files.scales import pixel_sides, squared
from netsim.maps.files.variables import Scale, Variable, parsing
from netsim.maps.orientation_map import FORCED, OrientationMap
from netsim.sheet import Sheet


def load_map(
    path: str | os.PathLike[str],
    *,
    variable: str | Sequence[str] | None = None,
    mask: str | os.PathLike[str] | ArrayLike | None = None,
    selectivity: str | os.PathLike[str] | ArrayLike | None = None,
    angles: str | os.PathLike[str] | ArrayLike | None = None,
    units: str | None = None,
    period: float | None = None,
    condition_axis: str | None = None,
    pixel_size: float | Sequence[float] | str | None = None,
    high_pass: float | None = None,
    low_pass: float | None = None,
    downsample: int | None = None,
    periodic: bool = False,
    force: bool = False,
) -> OrientationMap:
    """Read a stack of single-condition maps, an angle map or a complex map.

    Whatever is not given is inferred from the file, and the map's ``notes`` say how. A file that
    is ambiguous, or does not look like an orientation map, raises `ParameterError`. Responses to
    directions all round the circle also give a `DirectionMap`, as the map's ``direction``.

    Parameters
    ----------
    path
        A MAT, NumPy, HDF5, NWB, TIFF, PNG, BMP or text file, ``"FILE:VARIABLE"``, a folder with a
        picture for each condition, or a run's folder.
    variable
        Name of the map's array. For one array per condition, their names, or ``"ori*"``.
    mask, selectivity
        A variable, a file, ``"FILE:VARIABLE"`` or an array; ``"none"`` to ignore the file's.
    angles
        For a stack: each condition's angle, as numbers, a variable or a file, or
        ``"orientations"`` or ``"directions"`` for even steps from 0 over 180 or 360 degrees. NaN
        or ``"blank"`` in a list leaves a frame out. For an angle map: ``"orientations"``,
        ``"directions"`` or ``"doubled"``.
    units, period
        ``"degrees"`` or ``"radians"``; or else the value that stands for 180 degrees, such as 256.
    condition_axis
        ``"first"`` or ``"last"`` of the axes of a stack that are not the image's.
    pixel_size
        In millimetres. Oblong pixels take (height, width), and are resampled to the shorter side.
    high_pass, low_pass, downsample
        Gaussian sigmas in pixels, and a step to keep every n-th row and column after filtering.
    periodic
        Whether opposite edges join.
    force
        Go on if the data do not look like a map. Each reason is then a `MapWarning`, and is kept
        in the map's ``warnings``.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> from netsim import Sheet, load_map, synthetic_map
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/angles.npy", synthetic_map(Sheet(40, 50), 10).preference / 180)
    ...     load_map(f"{folder}/angles.npy", period=1, pixel_size=0.025)
    <OrientationMap 40 x 50, open, 2,000 pixels of 0.025 mm>
    """
    (path, named), notes = split_source(path), list[str]()
    if named and variable is not None:
        raise ParameterError(f"Both {path}:{named} and `variable=` name the map. Give one.")
    if period is not None and units is not None:
        raise ParameterError("`period=` and `units=` both set the scale of angles. Give one.")
    if period is not None and isinstance(angles, str) and angles == "doubled":
        raise ParameterError("`period=` stands for 180 degrees already. Leave out `angles=`.")
    period = None if period is None else positive("period", period)
    half_turn = period if units is None else UNITS[one_of("units", units, UNITS)]
    high_pass = None if high_pass is None else positive("high_pass", high_pass)
    request = Request(mask, selectivity, angles, half_turn, condition_axis, high_pass, periodic)
    with open_variables(path, notes) as variables:
        contents = Contents(path, variables, notes, force=force)
        if (found := _saved_map(path, variables, named or variable)) is None:
            taken = contents.take_map(named or variable, mask, selectivity)
            (found, inside), scales = interpret(contents, taken, request), contents.scales()
        else:
            unused = ("angles", "half_turn", "condition_axis", "selectivity")
            request.refuse("a map that netsim saved", *unused)
            notes.append(f"Took the map that netsim saved in {path.name}.")
            inside, scales = found.sheet.mask, list[Scale]()
            if mask is not None:  # which can only take pixels away
                inside = inside & Sheet(*inside.shape, mask=contents.mask(mask, inside.shape)).mask
    z, periodic = np.where(inside, found.z, np.nan), periodic or found.sheet.periodic
    sides, millimetres = pixel_sides(scales, pixel_size, z, notes)
    found = OrientationMap(
        squared(z, sides, periodic),
        pixel_size=millimetres or found.sheet.pixel_size,
        periodic=periodic,
        conditions=None if found.conditions is None else squared(found.conditions, sides, periodic),
        orientations=found.orientations,
        direction=None if found.direction is None else squared(found.direction.z, sides, periodic),
        notes=[*found.notes, *notes, *[FORCED] * force],
        sources=contents.sources,
    )
    found = found if high_pass is None else found.high_pass(high_pass)
    found = found if low_pass is None else found.low_pass(low_pass)
    found = found if downsample is None else found.downsample(downsample)
    for reason in found.warnings:
        warnings.warn(reason, MapWarning, stacklevel=2)
    return found


def _saved_map(path: Path, variables: dict[str, Variable], wanted: Any) -> OrientationMap | None:
    """Return the map of an export or a run, unless one of the file's raw arrays is wanted."""
    if MARKER in variables and wanted is None:
        with parsing(path):
            return OrientationMap(**read_exported(path, variables))
    is_run = "format_version" in variables and "summary" in variables
    if not is_run or not isinstance(wanted, str | None) or wanted in variables:
        return None
    return map_of_run(path, wanted)
