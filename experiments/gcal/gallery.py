"""The paper's figures, and the pictures of the claims' runs that stand beside them."""

from experiments.framework.claims import Bench, drawn, needs_data, schematic
from experiments.framework.report import Picture
from experiments.gcal import figures
from experiments.gcal.parameters import VARIANTS
from experiments.gcal.runs import grown, reared_maps

_SMALLER = "On 49 x 49 cells, where the paper has 147 x 147."
_FEWER = f"{_SMALLER} One seed at three contrasts, without the sweep of panel C."
_NO_IMAGES = "The paper trains on the natural images of Shouval et al. (1996), which we lack."
_OWN_FIGURES = dict(zip(VARIANTS, "6789", strict=True))

FIGURES = (
    needs_data("1", "Maps of one ferret as it matures", "Recordings of Chapman et al. (1996)."),
    needs_data("2", "Selectivity and stability in ferrets", "Recordings of Chapman et al. (1996)."),
    drawn("3", "Pinwheel density", "pinwheels", note=f"{_SMALLER} No L map, and no animal data."),
    schematic("4", "The architecture"),
    drawn("5", "The development of L", "development-l", note=_SMALLER, long=True),
    *(
        drawn(
            figure, f"{name} across contrasts", f"contrasts-{name.lower()}", note=_FEWER, long=True
        )
        for name, figure in _OWN_FIGURES.items()
    ),
    needs_data("10", "Before and after eye opening", _NO_IMAGES, "development", "stability"),
    drawn("11", "Goggle rearing", "rearing", note=f"With Gaussians. {_NO_IMAGES}", long=True),
    needs_data("12", "Tuning at several contrasts", _NO_IMAGES, "tuning"),
)


def gallery(bench: Bench) -> list[Picture]:
    """Draw the claims' runs. The ``paper`` preset adds biased rearing, and every variant."""
    plates = grown(bench).figures()
    drawn = (item for item in figures.PLATES if item.name in plates)  # some need lags
    shown = [Picture.of(item.name, item.caption, plates[item.name]) for item in drawn]
    if bench.preset != "paper":
        return shown
    before, after = reared_maps(bench, biased=True)
    maps = {
        "3,000 normal iterations": before,
        "then 2,000 near vertical": after,
        "or 2,000 normal ones": reared_maps(bench, biased=False)[1],
    }
    caption = "Biased input enlarges the domains of its orientation (a stand-in for Fig 11)."
    shown.append(Picture.of("rearing", caption, figures.rearing_figure(maps)))
    development = grown(bench, "L", contrast=0.25).figures()["development"]
    shown.append(Picture.of("development-l", "L at contrast 0.25 (Fig 5).", development))
    for name, figure in _OWN_FIGURES.items():
        runs = [grown(bench, name, contrast=contrast) for contrast in (0.1, 0.25, 1.0)]
        caption = f"{name} at three contrasts (Fig {figure}D-F)."
        shown.append(
            Picture.of(f"contrasts-{name.lower()}", caption, figures.contrast_figure(runs))
        )
    return shown
