"""Figures at a journal's width: their files, their text and the places of their panels."""

import re
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from PIL import Image

from netsim import (
    OrientationMap,
    ParameterError,
    Sheet,
    StorageError,
    plots,
    save_figure,
    synthetic_map,
)
from netsim.plots.images import scale_bar_of
from netsim.printing.saving import fitted

from .faults import drawn_texts, faults


def four_panels():
    figure, (*pictures, graph) = plots.panels(1, 4)
    shown = OrientationMap(synthetic_map(Sheet(16), 8).z, pixel_size=0.1)
    for axes in pictures:
        shown.plot(axes).set_title("A title that is much too long for one line, r = 0.9")
    for phase in range(6):
        graph.plot(np.sin(np.arange(60) + phase), label=f"phase {phase}")
    graph.set(xlabel="time (ms)", ylabel=r"rate $\nu$ (Hz)")
    graph.legend(fontsize="xx-small")
    return figure


def one_panel():
    figure = Figure()
    figure.add_subplot(xlabel="time (ms)").plot([1, 2])
    return figure


@pytest.mark.parametrize(("width", "rows"), [(89, 2), pytest.param(183, 1, marks=pytest.mark.slow)])
def test_panels_are_rearranged_and_their_text_is_legible(width, rows):
    printed = fitted(four_panels(), width)
    assert faults(printed) == []
    assert len({round(axes.bbox.y1) for axes in printed.axes}) == rows
    assert [axes.texts[0].get_text() for axes in printed.axes] == list("abcd")
    picture, graph = printed.axes[0], printed.axes[3]
    assert picture.bbox.width / printed.dpi * 25.4 > 25
    assert picture.get_title().endswith("r = 0.9") and "\n" in picture.get_title()
    bar = scale_bar_of(picture).size_bar.get_children()[0].get_window_extent()
    assert bar.width / picture.bbox.width == pytest.approx(0.5 / 1.6) and bar.y1 < picture.bbox.y0
    assert graph.get_legend().get_window_extent().y1 < graph.bbox.y0  # the lines leave no room


def test_a_figure_that_is_merely_shrunk_is_found_at_fault():
    figure = one_panel()
    figure.set_size_inches(1, 0.6)
    figure.axes[0].set_xticks([0, 0.1, 1], ["first", "second", "third"])
    kinds = {fault.partition(":")[0] for fault in faults(figure)}
    assert kinds == {"10.0 pt", "cut off", "overlap"}


def test_files_have_the_width_and_real_text_and_nothing_else_changes(tmp_path):
    figure, axes = pyplot.subplots()
    axes.plot([1, 2], label="line")
    axes.set_xlabel("time (ms)")
    legend = axes.legend()
    with matplotlib.rc_context({"savefig.bbox": "tight"}):
        before = dict(matplotlib.rcParams), pyplot.get_fignums()
        pdf = save_figure(figure, tmp_path / "a.pdf", width="single").read_bytes()
        svg = ElementTree.parse(save_figure(figure, tmp_path / "a.SVG")).getroot()
        png = Image.open(save_figure(figure, tmp_path / "a.png", width=127))
        assert (dict(matplotlib.rcParams), pyplot.get_fignums()) == before
    pyplot.close(figure)
    points = float(re.search(rb"/MediaBox \[ 0 0 (\S+)", pdf)[1])
    assert points / 72 * 25.4 == pytest.approx(89)
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf
    assert float(svg.get("width").removesuffix("pt")) / 72 * 25.4 == pytest.approx(183)
    assert "time (ms)" in [item.text for item in svg.findall(".//{*}text")]
    assert png.width == 5 * 400
    assert (figure.get_figwidth(), axes.xaxis.label.get_fontsize()) == (6.4, 10)
    assert axes.get_legend() is legend


@pytest.mark.parametrize(
    ("name", "width", "message"),
    [
        ("a.eps", "single", "figure format 'eps'"),
        ("a", "single", "figure format ''"),
        *(("a.pdf", x, r"single \(89 mm\), double") for x in ("wide", 3.5, 1e4, np.nan, None, [])),
    ],
)
def test_bad_formats_and_widths_are_refused(tmp_path, name, width, message):
    with pytest.raises(ParameterError, match=message):
        save_figure(Figure(), tmp_path / name, width=width)
    assert not any(tmp_path.iterdir())


def test_a_file_is_kept_and_axes_are_no_figure(tmp_path):
    (path := tmp_path / "a.svg").write_text("mine")
    with pytest.raises(StorageError, match="overwrite=True"):
        save_figure(Figure(), path)
    with pytest.raises(ParameterError, match=r"\.figure of the axes"):
        save_figure(Figure().subplots(), path, overwrite=True)
    assert path.read_text() == "mine"


def test_twins_and_a_series_share_a_letter_and_own_letters_are_kept():
    figure, (top, bottom) = plots.panels(2, 2)
    plots.series(top)
    bottom[0].twinx()
    plots.lettered(plots.lettered(figure))
    letters = [[text.get_text() for text in axes.texts] for axes in figure.axes]
    assert letters == [["a"], [], ["b"], ["c"], []]
    figure, (first, _) = plots.panels(1, 2)
    first.set_title("A", loc="left")
    assert not plots.lettered(figure).axes[1].texts
    assert not plots.lettered(one_panel()).axes[0].texts


def shared_axes():
    figure = Figure((12, 3))
    for axes in figure.subplots(1, 4, sharey=True):
        axes.plot([100, 200])
    return figure


def plain_colour_bars():
    figure = Figure((8, 3))
    for axes in figure.subplots(1, 2):
        figure.colorbar(axes.imshow(np.eye(3)), label="rate")
    return figure


def colour_bar_in_the_grid():
    figure = Figure((12, 3), layout="constrained")
    *pictures, key = figure.subplots(1, 4, width_ratios=[9, 9, 9, 1])
    figure.colorbar([axes.imshow(np.eye(3)) for axes in pictures][-1], cax=key)
    return figure


def subfigures():
    figure = Figure((8, 4), layout="constrained")
    for part in figure.subfigures(1, 2):
        part.subplots().plot([1, 2])
    return figure


def placed_by_hand():
    figure = Figure((4, 3))
    figure.add_axes((0.2, 0.2, 0.7, 0.7)).plot([1, 2])
    return figure


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "make", [plain_colour_bars, colour_bar_in_the_grid, subfigures, placed_by_hand, Figure]
)
def test_figures_of_other_makes_are_scaled(make):
    printed = fitted(figure := make(), 89)
    assert len(printed.axes) == len(figure.axes)
    assert faults(printed) == [] and printed.get_figwidth() == pytest.approx(89 / 25.4)


@pytest.mark.parametrize(
    ("make", "letters"), [(plain_colour_bars, "ab"), (colour_bar_in_the_grid, "abc")]
)
def test_a_colour_bar_gets_no_letter(make, letters):
    assert (
        "".join(x.get_text() for axes in plots.lettered(make()).axes for x in axes.texts) == letters
    )


def test_crowded_numbers_are_thinned_and_crowded_names_are_turned():
    figure, (numbers, names) = plots.panels(1, 2)
    numbers.plot([-10053, -10052], [0, 1])
    numbers.ticklabel_format(useOffset=False)
    names.bar([f"condition {k}" for k in range(6)], range(6))
    printed = fitted(figure, 89)
    assert faults(printed) == []
    assert [axes.get_xticklabels()[0].get_rotation() for axes in printed.axes] == [0, 90]


@pytest.mark.slow
def test_a_panel_that_moves_gets_the_numbers_that_it_shared():
    texts = [text.get_text() for text in drawn_texts(fitted(shared_axes(), 89))]
    assert texts.count("200") == 4


def test_rows_of_unlike_numbers_of_panels_do_not_overlap_on_the_screen_or_in_print():
    figure, rows = plots.panel_rows((5, 4), 16, (2, 3.6))
    for axes in (*rows[0], *rows[1]):
        axes.set(xlabel="time (ms)", ylabel="orientation (deg)")
    assert [fault for fault in faults(plots.lettered(figure)) if " pt: " not in fault] == []
    for width in (89, 250):  # rearranged, and as they are
        assert faults(fitted(figure, width)) == []
