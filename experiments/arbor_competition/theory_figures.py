"""Figures of the linear theory: the spectrum, the phases and their receptive fields."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from experiments.arbor_competition import theory
from experiments.arbor_competition.lattice import Lattice
from experiments.arbor_competition.measures import field_measures
from experiments.arbor_competition.parameters import PHASE_EXAMPLES, ArborParameters
from experiments.framework.result import Plate, Result
from experiments.shared.growth_figures import show_mosaic
from netsim import plots
from netsim.arrays import Array
from netsim.streams import stream

_COLOURS = {"N": "#d95f02", "R": "#c6dbef"}
_LABELS: list[dict[str, tuple[float, float]]] = [
    {"R": (1, 4), "T": (4, 1.5)},
    {"N": (0.02, 0.26), "R": (0.04, 0.5), "T": (0.11, 0.25)},
]
_ZETA, _ETA = r"correlation width $\zeta/\rho$", r"interaction width $\eta/\rho$"


def _spectrum(result: Result) -> Figure:
    figure, (levels, *curves) = plots.panels(1, 4, (3.7, 3.3))
    lengths = np.linspace(0.08, 1, 16)
    spectra = [theory.Spectrum(mu) for mu in lengths]
    lobed = np.array([spectrum.p_wave for spectrum in spectra])
    levels.plot(lengths, [spectrum.s_wave for spectrum in spectra] / lobed, label="s-wave")
    levels.axhline(1, color="C1", label="p-wave")
    for n in (0, 2):
        label = "without competition" if n else None
        levels.plot(lengths, theory.exact_level(lengths, n) / lobed, ":", color="0.4", label=label)
    critical = theory.critical_length()
    levels.annotate(
        rf"$\Theta_c$ = {critical:.3f}", (critical, 1), (0.42, 1.04), arrowprops={"arrowstyle": "-"}
    )
    levels.set(xlabel=r"$\mu/\rho$", ylabel="eigenvalue / p-wave's", ylim=(0.7, 1.3))
    levels.set_title(r"Uniform modes, $\omega$ = 0")
    levels.legend(loc="upper right", fontsize="small")
    for axes, (name, point) in zip(curves, theory.PAPER_POINTS.items(), strict=True):
        linear = theory.LinearTheory(*point)
        omega = np.linspace(0, 2.6 * linear.mu / np.prod(point), 80)
        axes.plot(omega, linear.eigenvalue(omega), label="top mode")
        transverse = linear.damping(omega) * linear.spectrum.p_wave
        axes.plot(omega, transverse, "--", label="transverse p-wave")
        mode = linear.principal_mode()
        axes.plot(mode.wavenumber, mode.eigenvalue, "ko", clip_on=False)
        axes.set(xlabel=r"wavenumber $\omega\rho$", ylabel=r"eigenvalue $\lambda/\rho^2$")
        axes.set(title=rf"{name}: $\zeta$ = {point[0]:g}, $\eta$ = {point[1]:g}", ylim=0)
    curves[0].legend(fontsize="small")
    return figure


def _wavenumbers(lengths: Array) -> tuple[Array, Array, Array]:
    """Return zeta, eta and the best omega on arcs of equal mu, from eta = 0 to the T border."""
    kappa, rows = np.geomspace(1e-3, 12, 120), []
    for mu in lengths:
        spectrum = theory.Spectrum(mu)
        angles = np.sin(np.linspace(0, np.pi / 2, 60)) * np.arctan(spectrum.border_ratio())
        exponents = np.log(spectrum.top(kappa)) - np.outer(np.tan(angles) * mu, kappa) ** 2 / 2
        omega = kappa[exponents.argmax(axis=1)] / np.cos(angles) ** 2
        rows.append((mu * np.cos(angles), mu * np.sin(angles), omega))
    zeta, eta, omega = np.swapaxes(rows, 0, 1)
    return zeta, eta, omega


def _phase_diagram(result: Result) -> Figure:
    critical = theory.critical_length()
    # The border has a cusp at the triple point.
    below = critical - (critical - 0.04) * np.linspace(1, 0, 13) ** 1.6
    above = critical + (9 - critical) * np.linspace(0, 1, 25)[1:] ** 3.2
    zeta, eta, omega = _wavenumbers(np.concatenate([below, above]))
    figure, panels = plots.panels(1, 2, (5.2, 4.4))
    for axes, limits in zip(panels, [(6, 6), (0.15, 0.6)], strict=True):
        axes.set(xlabel=_ZETA, ylabel=_ETA, xlim=(0, limits[0]), ylim=(0, limits[1]))
        axes.set_facecolor(_COLOURS["R"])
        border = zeta[: below.size, -1], eta[: below.size, -1]
        axes.fill([0, *border[0], 0], [0, *border[1], critical], color=_COLOURS["N"])
        axes.fill([0, *zeta[0]], [0, *eta[0]], color="white")  # finer than the grid
        mesh = axes.pcolormesh(zeta, eta, omega, shading="gouraud", norm=LogNorm(0.1, 10))
        axes.plot([0, *zeta[:, -1]], [0, *eta[:, -1]], "k", linewidth=1)
        _mark_points(axes, result.parameters)
    figure.colorbar(mesh, ax=panels, label=r"wavenumber $\omega\rho$ in phase T", extend="both")
    for axes, places in zip(panels, _LABELS, strict=True):
        for name, (x, y) in places.items():
            axes.text(x, y, name, fontsize="xx-large", fontweight="bold", ha="center", va="center")
    panels[0].axline((0, 0), slope=np.sqrt(2), color="0.7", ls=":", label=r"$\eta = \sqrt{2}\zeta$")
    panels[0].set_title("Phases of the linear rule")
    panels[1].set_title("Round the triple point")
    panels[0].legend(loc="upper left", fontsize="small")
    return figure


def _mark_points(axes: Axes, parameters: ArborParameters) -> None:
    points = np.array(list(theory.PAPER_POINTS.values()))
    axes.plot(*points.T, "wo", markeredgecolor="k", label="the paper's examples")
    run = np.array([parameters.correlation_width, parameters.interaction_width])
    axes.plot(*run / parameters.arbor_width, "*", color="C3", markersize=11, label="this run")


def _fields(result: Result) -> Figure:
    figure, grid = plots.panels(2, 4, (3.0, 3.0))
    columns = [("N", np.real), ("R", np.real), ("T", np.real), ("T", np.imag)]
    for (top, bottom), (name, part) in zip(grid.T, columns, strict=True):
        linear = theory.LinearTheory(*theory.PAPER_POINTS[name])
        mode = linear.principal_mode()
        analytic, numerical = linear.analytic_field(mode), linear.field(mode)
        overlap = theory.field_overlap(numerical, analytic)
        title = name if name != "T" else f"T, {'real' if part is np.real else 'imaginary'} part"
        for axes, field, kind in (
            (top, analytic, f"{title}: formula"),
            (bottom, numerical * overlap, f"{title}: numerical\noverlap {abs(overlap):.3f}"),
        ):
            edge, values = linear.spectrum.grid[-1], part(field) / np.abs(field).max()
            picture = axes.imshow(
                values, "RdBu_r", vmin=-1, vmax=1, origin="lower", extent=(-edge, edge) * 2
            )
            axes.set(xlim=(-2.5, 2.5), ylim=(-2.5, 2.5), xlabel=r"$r_x/\rho$", ylabel=r"$r_y/\rho$")
            axes.set_title(kind, fontsize="medium")
    figure.colorbar(picture, ax=grid, label="ON - OFF weight, relative", shrink=0.6)
    return figure


def _lattice_phases(result: Result) -> Figure:
    figure, grid = plots.panels(1, 3, (5.0, 4.3))
    for axes, (name, values) in zip(grid, PHASE_EXAMPLES.items(), strict=True):
        lattice = Lattice(ArborParameters(**values))
        fields = lattice.evolve_noise(stream(result.summary["seed"], "phases", name))
        found = field_measures(fields, lattice.sheet)
        title = f"{name}: OSI {found['selectivity']:.2f}, $f_0$ {found['uniform_power']:.2f}"
        show_mosaic(axes, fields, lattice.sheet, title, label="ON - OFF weight, relative", most=8)
    return figure


def variational_landscape() -> Figure:
    """Draw Fig S3."""
    radii, spectrum = np.linspace(0, 0.5, 201), theory.Spectrum(theory.LANDSCAPE_LENGTH)
    figure, axes = plots.panels(1, 1, (6.4, 4.2))
    unit = 2 * np.pi * spectrum.mu**2
    axes.axhline(spectrum.p_wave / unit, color="C2", label="p-wave")
    for competition, colour in ((False, "C0"), (True, "C4")):
        values = [spectrum.movable_node(radius, competition=competition) for radius in radii]
        label = f"round field, {'with' if competition else 'without'} competition"
        axes.plot(radii, np.divide(values, unit), colour, label=label)
    axes.set(xlabel=r"radius of the node $R/\rho$", ylabel=r"expectation value / $2\pi\mu^2$")
    axes.set(xlim=(0, 0.5), ylim=(0.96, 1), title=rf"$\mu/\rho$ = {spectrum.mu:g}")
    axes.legend(fontsize="small", loc="upper left")
    return figure


def uniform_phases() -> Figure:
    """Draw Fig S4."""
    critical, side = theory.critical_length(), 0.8
    figure, axes = plots.panels(1, 1, (5.6, 5.2))
    axes.add_patch(Circle((0, 0), critical, facecolor=_COLOURS["N"], edgecolor="black"))
    axes.set(xlabel=_ZETA, ylabel=_ETA, xlim=(0, side), ylim=(0, side), aspect="equal")
    axes.set(facecolor=_COLOURS["R"], title=r"The top mode at $\omega$ = 0")
    insets = [("N", 0.04, 0.04, False), ("R", 0.36, 0.62, False), ("R", 0.68, 0.62, True)]
    for name, left, bottom, turned in insets:
        linear = theory.LinearTheory(*theory.PAPER_POINTS[name])
        field = linear.analytic_field(linear.principal_mode()).real
        inner = np.abs(linear.spectrum.grid) <= 2.5
        field, inset = field[np.ix_(inner, inner)], axes.inset_axes((left, bottom, 0.24, 0.24))
        inset.imshow(field.T if turned else field, "RdBu_r", norm=CenteredNorm())
        inset.set(xticks=[], yticks=[], title=name)
    return figure


PLATES = (
    Plate(
        "linear-phases",
        "What the linear rule makes of white noise on three small lattices, solved exactly: equal "
        "round fields (N), equal two-lobed fields (R), and fields that vary across the cortex (T).",
        _lattice_phases,
    ),
    Plate(
        "spectrum",
        "The constrained operator: two-lobed fields overtake round ones at Theta_c, and the top "
        "eigenvalue against the cortical wavenumber at the paper's three points.",
        _spectrum,
    ),
    Plate(
        "fig02-phase-diagram",
        "Fig 2. The phases and the fastest wavenumber, with the narrow N region enlarged. The "
        "white corner was not computed.",
        _phase_diagram,
    ),
    Plate(
        "fig03-receptive-fields",
        "Figs 3, S2, S5 and S6. The paper's formulas 1-3 (a-d) and the numerical top modes (e-h).",
        _fields,
    ),
)
