"""What a journal asks of a figure's file: its format and its size."""

from netsim.checks import finite, one_of, shown
from netsim.errors import ParameterError

FORMATS = ("pdf", "svg", "png")
COLUMN_WIDTHS = {"single": 89.0, "double": 183.0}
"""In millimetres."""

PAGE_HEIGHT = 220.0
"""Millimetres that a figure should not exceed."""

_NARROWEST, _WIDEST = 80, 300


def file_format(name: str) -> str:
    """Return ``"pdf"``, ``"svg"`` or ``"png"``, in whichever case it is written."""
    return one_of("figure format", name.lower() if isinstance(name, str) else name, FORMATS)


def millimetres(width: str | float) -> float:
    """Return a figure's width, given as ``"single"``, ``"double"`` or a number of millimetres."""
    if isinstance(width, str) and width in COLUMN_WIDTHS:
        return COLUMN_WIDTHS[width]
    try:
        if _NARROWEST <= (number := finite("width", width)) <= _WIDEST:
            return number
    except ParameterError:
        pass
    named = ", ".join(f"{name} ({size:g} mm)" for name, size in COLUMN_WIDTHS.items())
    raise ParameterError(
        f"The figure width is {shown(width)}. Use {named}, or a plain number of millimetres from "
        f"{_NARROWEST} to {_WIDEST}."
    )
