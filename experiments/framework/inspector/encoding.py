"""Arrays, sheets and maps in the form in which the page reads them."""

import base64
from typing import Any

import numpy as np

from netsim.arrays import Array, ArrayLike
from netsim.sheet import Sheet


def packed(values: ArrayLike, dtype: str) -> dict[str, str]:
    """Encode an array, flattened, as the page's typed array `dtype`, such as ``"float32"``."""
    data = np.asarray(values).astype(np.dtype(dtype).newbyteorder("<")).tobytes()
    return {"dtype": dtype, "base64": base64.b64encode(data).decode()}


def packed_sheet(sheet: Sheet) -> dict[str, Any]:
    """Describe the geometry of a sheet."""
    return {
        "rows": sheet.rows,
        "columns": sheet.columns,
        "periodic": sheet.periodic,
        "pixelSize": sheet.pixel_size,
        "density": sheet.density,
        "mask": None if sheet.mask.all() else packed(sheet.mask, "uint8"),
    }


def packed_map(z: Array) -> dict[str, Any]:
    """Encode the complex value of each cell of a polar map."""
    return {"real": packed(z.real, "float32"), "imaginary": packed(z.imag, "float32")}
