"""Every public ``plot`` method takes the same options, and obeys them."""

import inspect
from importlib import import_module

import numpy as np
import pytest
from brian2 import ms, second
from matplotlib import colormaps, pyplot
from matplotlib.colors import ListedColormap, same_color
from matplotlib.figure import Figure
from matplotlib.text import Text

from experiments import sweep
from netsim import (
    DirectionMap,
    Events,
    Field,
    Fit,
    Gaussian,
    Network,
    OrientationMap,
    ParameterError,
    Sheet,
    synthetic_map,
)
from netsim.plots.images import scale_bar_of
from populations import (
    Curves,
    Lateral,
    RatePopulation,
    ReceptiveFields,
    SizeTuning,
    SpikeTrains,
    Tuning,
)

from ..experiments.tools.conftest import in_this_process, toy, toy_file  # noqa: F401
from ..released.pin import PACKAGES

PLUM = ListedColormap(["plum"], name="plum")
SHEET = Sheet(4)


def public_methods():
    """Map each function that a public class offers as ``plot*`` to its name."""
    modules = map(import_module, PACKAGES)
    kinds = [getattr(module, name) for module in modules for name in module.__all__]
    found = (
        inspect.getmembers(kind, inspect.isfunction) for kind in kinds if inspect.isclass(kind)
    )
    return {x for members in found for name, x in members if name.startswith("plot")}


@pytest.fixture(scope="module")
def examples():
    """A call of each method, under the heading of what it draws."""
    random, v1 = np.random.default_rng(0), RatePopulation(SHEET)
    lateral = Lateral(v1, Gaussian(1, radius=1))
    network = Network(v1, lateral, engine="brian")
    history = lateral.select(target=5).record(network)
    network.run(2 * ms)
    maps = [synthetic_map(Sheet(24), 8, seed=seed) for seed in range(12)]
    events = Events([item.z.real for item in maps], surrogates=1)
    rates, cells = random.random((4, 2)), np.arange(2)
    movies = random.normal(size=(2, 3, 4, 4))
    fields = ReceptiveFields(SHEET, cells, SHEET, np.arange(3) / 100, movies, None, cells, "rate")
    spikes = ([0, 1], [1, 2] * ms)
    return {
        "colours": [
            Field(SHEET, np.arange(16.0)).plot,
            maps[0].plot,
            DirectionMap(maps[0].z).plot,
            *(events.plot, events.plot_event, events.plot_fractures, events.plot_maxima),
            *(fields.plot, fields.plot_space_time),
            SpikeTrains(*spikes, size=2, stop=1 * second).plot,
            SpikeTrains(*spikes, size=2, stop=1 * second, preferences=[10, 20]).plot,
        ],
        "lines": [
            *(events.plot_variance, history.plot, lateral.plot_weights),
            lateral.select().plot_weights,
            Fit({}, {}, [], [], {"rate": rates}, {"rate": rates}, 0, True).plot,
            SizeTuning(SHEET, cells, np.arange(4), rates, rates, rates, "rate").plot,
            Tuning(SHEET, np.arange(4) * 45, np.ones(1), random.random((4, 1, 16))).plot,
        ],
    }


@pytest.fixture
def swept(toy, in_this_process):  # noqa: F811
    return lambda grid: sweep(toy, grid)


def drawn(method, *arguments, **options):
    axes = Figure().subplots()
    assert method(*arguments, ax=axes, **options) is axes
    return axes


def colour_bars(axes):
    return [*axes.child_axes, *axes.figure.axes[1:]]


def check_colours(method, *arguments):
    axes = drawn(method, *arguments, cmap=PLUM, vmin=2, vmax=30, colorbar=True)
    (bar,) = colour_bars(axes)
    assert bar.get_ylim() == (2, 30) and bar.collections[-1].get_cmap().name == "plum"
    (shown,) = [*axes.images, *axes.collections]
    if (values := shown.get_array()) is None:
        assert same_color(shown.get_facecolor()[0], "plum")
    elif values.ndim == 3:  # a map's brightest pixel
        assert same_color(np.asarray(values).max(axis=(0, 1)), "plum")
    else:
        assert (shown.get_cmap().name, shown.get_clim()) == ("plum", (2, 30))
    assert not colour_bars(drawn(method, *arguments, colorbar=False))


def check_lines(method, *arguments):
    axes = drawn(method, *arguments, cmap=PLUM, vmin=2, vmax=30, colorbar=False)
    assert any(same_color(line.get_color(), "plum") for line in axes.lines)
    assert not any(same_color(line.get_color(), "C0") for line in axes.lines)
    assert axes.get_ylim() == (2, 30) and axes.get_legend() is None


def test_no_public_method_is_left_out(examples):
    tried = {method.__func__ for methods in examples.values() for method in methods}
    assert {x.__qualname__ for x in public_methods() - tried} == {"SweepResult.plot"}
    assert Curves.plot in tried
    for method in public_methods():
        names = inspect.signature(method).parameters
        assert {"ax", "cmap", "vmin", "vmax", "colorbar"} <= set(names), method


def test_pictures_take_a_colour_map_a_range_and_a_colour_bar(examples):
    for method in examples["colours"]:
        check_colours(method)


def test_lines_take_a_colour_map_a_range_and_a_legend(examples):
    for method in examples["lines"]:
        check_lines(method)
        assert drawn(method).get_legend()


def test_a_sweep_is_a_line_or_a_picture(swept):
    check_lines(swept({"x": [1, 2]}).plot, "product")
    check_colours(swept({"x": [1, 2], "y": [1, 2]}).plot, "product")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cmap": "virdis"}, "Did you mean 'viridis'"),
        ({"vmin": 2, "vmax": 1}, "vmin is 2, which is above vmax"),
        ({"vmax": "high"}, "vmax is 'high'"),
        ({"colorbar": "no"}, "True or False"),
        ({"ax": Figure()}, "ax is of type Figure"),
    ],
)
def test_bad_options_are_refused_before_a_figure_opens(examples, options, message):
    before = pyplot.get_fignums()
    for method in (*examples["colours"], *examples["lines"]):
        with pytest.raises(ParameterError, match=message):
            method(**options)
    assert pyplot.get_fignums() == before


@pytest.mark.parametrize(
    ("options", "limits"),
    [
        ({}, (-12, 12)),
        ({"cmap": "PiYG"}, (-12, 12)),
        ({"vmax": 2}, (-2, 2)),
        ({"vmin": 0}, (0, 12)),
    ],
)
def test_signed_values_keep_zero_in_the_middle(options, limits):
    assert drawn(Field(SHEET, np.arange(-3.0, 13)).plot, **options).images[0].get_clim() == limits


@pytest.mark.parametrize(
    ("options", "places"),
    [
        ({}, [1 / 18, 17 / 18]),
        ({"vmin": -90}, [10 / 18, 8 / 18]),
        ({"vmin": 0, "vmax": 40}, [0.25, 0]),
    ],
)
def test_orientations_wrap_into_the_range(options, places):
    shown = OrientationMap(np.exp(2j * np.radians([[10, 170]])))
    image = drawn(shown.plot, cmap="gray", selectivity=False, **options).images[0].get_array()
    np.testing.assert_allclose(image[0], colormaps["gray"](places), atol=0.005)


@pytest.mark.parametrize(("pixel_size", "length"), [(0.025, 0.2), (0.1, 1), (2, 20)])
def test_a_scale_bar_is_as_long_as_it_says(pixel_size, length):
    shown = OrientationMap(np.ones((10, 40), complex), pixel_size=pixel_size)
    axes = drawn(shown.plot)
    axes.figure.draw_without_rendering()
    bar = scale_bar_of(axes)
    share = bar.size_bar.get_children()[0].get_window_extent().width / axes.bbox.width
    assert bar.get_visible() and bar.txt_label.get_text() == f"{length} mm"
    assert share * 40 * pixel_size == pytest.approx(length)
    assert scale_bar_of(drawn(shown.plot, scalebar=False)) is None
    assert not scale_bar_of(drawn(OrientationMap(shown.z).plot)).get_visible()


def test_a_label_with_dollar_signs_is_not_mathematics():
    axes = drawn(Field(SHEET, np.arange(16.0), r"$\nonsense$").plot)
    axes.figure.draw_without_rendering()
    assert r"\$\nonsense\$" in [text.get_text() for text in axes.figure.findobj(Text)]
