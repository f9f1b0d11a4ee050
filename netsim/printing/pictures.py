"""Give the picture of a sheet its panel's whole width: scale bar and colour bar go underneath."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import MaxNLocator, MultipleLocator
from matplotlib.transforms import ScaledTranslation, blended_transform_factory

from netsim.plots.images import ColourKey, ScaleBar, scale_bar_of
from netsim.plots.layout import is_continued
from netsim.printing.style import SMALL

_ROOMY = 65  # millimetres; in a wider panel the colour bar stays at the side
_GAP, _KEY_HEIGHT = 3.5 / 72, 3.5 / 72  # inches


def drop_axes(figure: Figure, panel_width: float) -> None:
    """Leave out the ticks and labels of each picture with a scale bar. The width is in mm."""
    # A column that needs room for one colour bar at its side has it for all.
    with_room = {_column(x) for x in figure.axes if _keys(x) and not scale_bar_of(x)}
    for axes in figure.axes:
        if bar := scale_bar_of(axes):
            _bar_for_axes(axes, bar)
            if panel_width < _ROOMY and _column(axes) not in with_room:
                for key in _keys(axes):
                    _lay_flat(axes, key)


def _column(axes: Axes) -> int | None:
    return spec.colspan.stop if (spec := axes.get_subplotspec()) else None


def _keys(axes: Axes) -> list[ColourKey]:
    return [child for child in axes.child_axes if isinstance(child, ColourKey)]


def _bar_for_axes(axes: Axes, bar: ScaleBar) -> None:
    bar.remove()
    axes.set(xticks=[], yticks=[], xlabel="", ylabel="")
    if not is_continued(axes):
        under = ScaledTranslation(0, -_GAP, axes.figure.dpi_scale_trans)
        place = {"bbox_to_anchor": (0, 0), "bbox_transform": axes.transAxes + under}
        plain = {"pad": 0, "borderpad": 0, "frameon": False}
        font = FontProperties(size=SMALL)
        axes.add_artist(
            ScaleBar(axes, bar.unit, "upper left", fontproperties=font, **place, **plain)
        )


def _lay_flat(axes: Axes, key: ColourKey) -> None:
    # Across in parts of the picture's width, and down in inches from its lower edge.
    down = axes.figure.dpi_scale_trans + ScaledTranslation(0, 0, axes.transAxes)  # type: ignore[arg-type]
    transform = blended_transform_factory(axes.transAxes, down)
    left, old = 0.08 if is_continued(axes) else 0.45, key.key
    bounds = left, -_GAP - _KEY_HEIGHT, 0.95 - left, _KEY_HEIGHT
    new = axes.figure.colorbar(
        old.mappable,
        cax=axes.inset_axes(bounds, transform=transform),
        orientation="horizontal",
        label=key.get_ylabel(),
    )
    new.ax.xaxis.label.set_parse_math(key.yaxis.label.get_parse_math())
    if isinstance(old.locator, MultipleLocator):  # angles
        new.locator = MultipleLocator(key.viewLim.height / 2)
    elif new.ax.get_xscale() == "linear":
        new.locator = MaxNLocator(2, steps=[1, 2, 3, 4, 5, 10], min_n_ticks=2)
    axes.child_axes.remove(key)
