"""The list of a paper's figures, with what the report has for each."""

from dataclasses import dataclass
from typing import Literal

FigureStatus = Literal["drawn", "schematic", "needs data", "missing"]


@dataclass(frozen=True)
class PaperFigure:
    """What the report has for one figure of a paper.

    Attributes
    ----------
    number, shows
        Such as ``"4"`` or ``"S2"``, and its subject in a few words.
    pictures
        The names of the plates or gallery pictures that redraw it. One that is not drawn fails
        the reproduction.
    note
        Why it is not drawn, or how our picture departs from it.
    long
        Whether only the ``paper`` preset draws it. A ``quick`` report lists it as missing.
    """

    number: str
    shows: str
    status: FigureStatus
    pictures: tuple[str, ...] = ()
    note: str = ""
    long: bool = False


def drawn(
    number: str, shows: str, picture: str, *more: str, note: str = "", long: bool = False
) -> PaperFigure:
    """List a figure that the named pictures redraw, at the figure's own parameters."""
    return PaperFigure(number, shows, "drawn", (picture, *more), note, long)


def schematic(number: str, shows: str) -> PaperFigure:
    """List a figure that holds no result."""
    return PaperFigure(number, shows, "schematic")


def needs_data(number: str, shows: str, why: str, *stand_ins: str) -> PaperFigure:
    """List a figure of data that we lack, with any pictures that show the method on a stand-in."""
    return PaperFigure(number, shows, "needs data", stand_ins, why)


def missing(number: str, shows: str, why: str) -> PaperFigure:
    """List a figure that could be drawn, and is not."""
    return PaperFigure(number, shows, "missing", note=why)
