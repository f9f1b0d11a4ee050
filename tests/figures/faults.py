"""Measures what a reader would find wrong with a figure that is laid out for print."""

import io
from itertools import combinations

from matplotlib.text import Text


def drawn_texts(figure):
    """Draw the figure as a PDF, and return each text that was drawn with its box in inches."""
    found, draw = {}, Text.draw

    def noting(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            box = Text.get_window_extent(text, renderer)  # without an annotation's arrow
            found[text] = box.transformed(figure.dpi_scale_trans.inverted()).padded(-0.5 / 72)

    Text.draw = noting
    try:
        figure.savefig(io.BytesIO(), format="pdf", dpi=50)
    finally:
        Text.draw = draw
    return found


def faults(figure):
    """List texts that are too small or large, cut off, or on top of a text or another panel."""
    texts, page, found = drawn_texts(figure), figure.bbox_inches, []
    for text, box in texts.items():
        if not 6 <= text.get_fontsize() <= 8:
            found.append(f"{text.get_fontsize():.1f} pt: {text.get_text()}")
        if not (page.contains(*box.min) and page.contains(*box.max)):
            found.append(f"cut off: {text.get_text()}")
    for (one, first), (other, second) in combinations(texts.items(), 2):
        if first.overlaps(second):
            found.append(f"overlap: {one.get_text()} / {other.get_text()}")
    for axes in figure.axes:
        frame = axes.bbox.transformed(figure.dpi_scale_trans.inverted())
        twins = [x for x in figure.axes if x.bbox.bounds == axes.bbox.bounds]
        own = {text for twin in twins for text in twin.findobj(Text)}
        strays = (x for x, box in texts.items() if x not in own and box.overlaps(frame))
        found += [f"on another panel: {text.get_text()}" for text in strays]
    return found
