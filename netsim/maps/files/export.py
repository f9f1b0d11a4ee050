"""netsim's own layout for a map in a .npz or .mat file, which reads back whole."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from netsim.errors import ParameterError, StorageError
from netsim.maps.files.variables import Variable
from netsim.storage.files import free_path, replacing, spare_inputs

if TYPE_CHECKING:
    from netsim.maps.orientation_map import OrientationMap

MARKER = "netsim_map_version"
_VERSION = 1


def write_map(orientation_map: "OrientationMap", path: Path, *, overwrite: bool) -> None:
    """Write the map atomically, in the format that the path's ending names."""
    if path.suffix.lower() not in (".npz", ".mat"):
        raise ParameterError(f"Cannot save a map as {path}. End the name in .npz or .mat.")
    spare_inputs([path], orientation_map.sources)
    free_path(path, overwrite=overwrite)
    sheet = orientation_map.sheet
    everything = {
        MARKER: _VERSION,
        "z": orientation_map.z,
        "preference_deg": orientation_map.preference,
        "selectivity": orientation_map.selectivity,
        "mask": sheet.mask,
        "periodic": sheet.periodic,
        "pixel_size_mm": sheet.pixel_size,
        "conditions": orientation_map.conditions,
        "orientations_deg": orientation_map.orientations,
        "notes": "\n".join(orientation_map.notes).encode(errors="backslashreplace").decode(),
    }
    arrays: dict[str, Any] = {name: x for name, x in everything.items() if x is not None}
    with replacing(path) as temporary, temporary.open("wb") as file:
        if path.suffix.lower() == ".npz":
            np.savez_compressed(file, **arrays)
        else:
            from scipy.io import savemat

            savemat(file, arrays, do_compression=True)


def read_exported(path: Path, variables: dict[str, Variable]) -> dict[str, Any]:
    """Return the arguments of the `OrientationMap` that `write_map` saved."""

    def stored(name: str) -> Any:
        if name not in variables:
            return None
        return variables[name].values.reshape(variables[name].stored_shape)

    if (version := stored(MARKER).item()) > _VERSION:
        raise StorageError(
            f"{path} has map format version {version:g}, but this netsim reads up to version "
            f"{_VERSION}. Upgrade v1-netsim."
        )
    if missing := {"z", "mask", "periodic", "notes"} - set(variables):
        raise ValueError(f"it lacks {', '.join(sorted(missing))}")
    pixel_size, orientations = stored("pixel_size_mm"), stored("orientations_deg")
    return {
        "z": stored("z"),
        "mask": stored("mask"),
        "pixel_size": None if pixel_size is None else pixel_size.item(),
        "periodic": bool(stored("periodic").item()),
        "conditions": stored("conditions"),
        "orientations": None if orientations is None else orientations.ravel(),
        "notes": str(variables["notes"].values).splitlines(),
    }
