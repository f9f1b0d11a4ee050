"""Break titles and labels into lines that are no longer than their panel."""

import re

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from netsim.printing.style import all_axes

# No line breaks inside mathematics, or at the equals sign of "r = 0.9".
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$| = |\S)+")
_OVERHANG = 8  # points by which a text may be longer than its axes


class Wrapper:
    """Wraps the texts of `figure`, each time from their first wording."""

    def __init__(self, figure: Figure) -> None:
        self._figure = figure
        self._wording: dict[Text, str] = {}

    def wrap(self) -> None:
        """Fit the texts to the present size of their axes."""
        figure = self._figure
        overhang = _OVERHANG * figure.dpi / 72
        for text in figure.texts:
            self._fit(text, figure.bbox.width - overhang)
        for axes in all_axes(figure):
            if (locator := axes.get_axes_locator()) is not None:  # a colour bar follows its panel
                axes.apply_aspect(locator(axes, figure.canvas.get_renderer()))  # type: ignore[attr-defined]
            self._fit(axes.xaxis.label, axes.bbox.width + 2 * overhang)
            self._fit(axes.yaxis.label, axes.bbox.height + 2 * overhang)
        for axes in all_axes(figure):
            self._fit(axes.title, _title_room(axes, overhang))

    def _fit(self, text: Text, room: float) -> None:
        lines: list[str] = []
        for paragraph in self._wording.setdefault(text, text.get_text()).splitlines():
            line, *words = _WORD.findall(paragraph) or [""]
            if words and _length(text, paragraph) <= room:
                line, words = paragraph, []
            for word in words:
                if _length(text, f"{line} {word}") <= room:
                    line += f" {word}"
                else:
                    lines.append(line)
                    line = word
            lines.append(line)
        text.set_text("\n".join(lines))


def _title_room(axes: Axes, overhang: float) -> float:
    """Return the pixels for a title. One that starts at the left may pass over the colour bar."""
    has_key = any(key.bbox.x0 > axes.bbox.x1 for key in axes.child_axes)
    over_key = has_key and axes.title.get_horizontalalignment() == "left"
    return axes.bbox.width + overhang * (2.5 if over_key else 0.25)


def _length(text: Text, words: str) -> float:
    """Return the pixels that `words` would take, along the direction of `text`."""
    text.set_text(words)
    box = text.get_window_extent()
    return box.height if text.get_rotation() % 180 == 90 else box.width
