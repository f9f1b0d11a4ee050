"""Ways to point at the page and to read it."""

import json
from urllib.parse import urlencode

import numpy as np


def spot(canvas, place, shape):
    box = canvas.bounding_box()
    x, y = (place[1] + 0.5) / shape[1], 1 - (place[0] + 0.5) / shape[0]
    return {"x": x * box["width"], "y": y * box["height"]}


def click(page, place, shape, field=None):
    """Click a place of the map, or of a field's picture, counted from its lower left."""
    canvas = page.locator(f'[data-field="{field}"] .picture' if field else "#map")
    canvas.click(position=spot(canvas, place, shape))


def hover(page, field, place, shape):
    """Point at a place of a picture, and read the tip."""
    canvas = page.locator(f'[data-field="{field}"] .picture')
    canvas.hover(position=spot(canvas, place, shape))
    return page.locator("#tip div").all_inner_texts()


def reading(page):
    """Return what the page says of the pinned synapse: its weight, its cells and so on."""
    return page.locator("#reading div").all_text_contents()


def drawn(page, population, cell, *, direction="incoming", rank=None):
    """Go to a cell's address, and return the values of each picture; NaN without a synapse."""
    place = ",".join(map(str, population.sheet.positions[cell]))
    entries = {"population": population.name, "cell": place, "direction": direction}
    script = """async (address) => {
        await new Promise((resolve) => {
            addEventListener("hashchange", resolve, { once: true });
            location.hash = `${address}&visit=${Math.random()}`;
        });
        return JSON.stringify(Object.fromEntries(fields.map(({ id, values }) => [id, values])));
    }"""
    found = page.evaluate(script, urlencode(entries | {"neuron": "" if rank is None else rank + 1}))
    return {name: np.array(values, float) for name, values in json.loads(found).items()}
