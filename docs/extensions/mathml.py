"""Turn equations into MathML while building, so that a browser needs no script to show them."""

import re
from functools import partial

from docutils import nodes
from latex2mathml.converter import convert
from sphinx.application import Sphinx
from sphinx.writers.html5 import HTML5Translator


def _write(translator: HTML5Translator, node: nodes.Element, display: str) -> None:
    mathml = convert(node.astext(), display=display)
    # LaTeX puts no space round a slash or a bar, and a browser would.
    translator.body.append(
        re.sub(r"<mo(?=[^>]*>&#x000(2F|7C);)", '<mo lspace="0" rspace="0"', mathml)
    )
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    """Offer the renderer."""
    inline, block = (partial(_write, display=display) for display in ("inline", "block"))
    app.add_html_math_renderer("mathml", (inline, None), (block, None))
