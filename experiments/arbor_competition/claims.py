"""Claims on the lattice (L), online learning (O), gratings and spikes, after those of the theory.

Each ``sd`` is the spread between single runs, measured on seeds of their own: 24 to 100 for L5 and
O1-O3, and 6 to 24 for the others.
"""

from functools import partial

from experiments.arbor_competition import evidence, theory_claims, theory_figures
from experiments.arbor_competition.evidence import EXCHANGED, RUNS
from experiments.framework.claims import (
    REPORTED,
    Bench,
    Claim,
    Control,
    Expected,
    above,
    below,
    between,
    drawn,
    exactly,
    mean_near,
    near,
    picture,
    schematic,
    statement,
)
from experiments.framework.report import Picture

_FIELDS = "fig03-receptive-fields"

FIGURES = (
    schematic("1", "The model"),
    drawn(
        "2", "The phase diagram", "fig02-phase-diagram", note="On a finer grid, where N is thinner."
    ),
    drawn("3", "A field of each phase", _FIELDS, note="The upper row."),
    drawn("4", "Simulations with and without competition", "fig04-competition", note="See L8."),
    schematic("S1", "The model's symmetries"),
    drawn("S2", "The field in N", _FIELDS, note="The first column."),
    drawn("S3", "The variational landscape", "figS3-variational-landscape"),
    drawn("S4", "The uniform phases", "figS4-uniform-phases"),
    drawn("S5", "The field in R", _FIELDS, note="The second column."),
    drawn("S6", "The field in T", _FIELDS, note="The last two columns."),
    schematic("S7", "How the borders join"),
)


def gallery(_: Bench) -> list[Picture]:
    """Draw the figures that depend on no run."""
    return [
        Picture.of(
            "figS3-variational-landscape",
            "Fig S3. Under competition a round field beats the p-wave only if its node lies in a "
            "narrow window.",
            theory_figures.variational_landscape(),
        ),
        Picture.of(
            "figS4-uniform-phases",
            "Fig S4. Among fields that all cells share, a round one wins within the circle of "
            "radius Theta_c, and two-lobed ones outside it. Insets: formulas 1 and 2, 5 rho wide.",
            theory_figures.uniform_phases(),
        ),
    ]


_UNTRAINED, _NO_COMPETITION = "the untrained weights", "no competition"
_WAVENUMBER, _NEIGHBOURS = "fields' wavenumber", "agreement of neighbours"
_SMOOTH = below(1)  # radians per cell; the noise of the start peaks at about 2.5
_TWO_LOBES = between(0.3, 0.5)  # one cycle across the arbor of Fig 4 is 0.48


def _varying(selectivity: Expected, neighbours: Expected) -> dict[str, Expected]:
    """Expect smooth fields that vary smoothly. Noise has much the same OSI and f0."""
    return {"OSI": selectivity, "f0": below(0.05), _WAVENUMBER: _SMOOTH, _NEIGHBOURS: neighbours}


CLAIMS = (
    *theory_claims.CLAIMS,
    Claim(
        "L2",
        "Linear rule on a lattice in R, means of 2 runs",
        "equal, oriented fields",
        {"OSI": above(0.45), "f0": above(0.95)},
        evidence.linear_r,
        basis="simulation",
        control=Control(_NO_COMPETITION, partial(evidence.linear_r, competition=False)),
    ),
    Claim(
        "L3",
        "Linear rule on a lattice in T, means of 2 runs",
        "fields that vary across the cortex",
        _varying(mean_near(0.228, sd=0.003, runs=2), mean_near(0.68, sd=0.013, runs=2))
        | {"the map's wavenumber": near(0.555, within=0.001)},
        evidence.linear_t,
        basis="simulation",
        control=Control(_UNTRAINED, partial(evidence.linear_t, trained=False)),
    ),
    Claim(
        "L4",
        "Bounded rule in R, from noise of 1e-12, in 31 runs",
        "equal, oriented fields",
        {"median OSI": above(0.5), "median f0": above(0.7), "least OSI": REPORTED},
        evidence.bounded_r,
        basis="simulation",
        control=Control("the usual noise of 0.2", partial(evidence.bounded_r, start_noise=0.2)),
    ),
    Claim(
        "L5",
        f"Bounded rule on a small lattice in T, means of {RUNS} runs",
        "both symmetries break in T",
        _varying(mean_near(0.309, sd=0.023, runs=RUNS), mean_near(0.56, sd=0.056, runs=RUNS)),
        evidence.bounded_t,
        basis="simulation",
        source=statement("section II"),
        control=Control(_UNTRAINED, partial(evidence.bounded_t, trained=False)),
        cheap=True,
    ),
    Claim(
        "L6",
        "Fig 4 as printed, means of 6 runs",
        "a smooth map of oriented fields",
        {"OSI": above(0.22), "f0": below(0.6), _WAVENUMBER: _TWO_LOBES, _NEIGHBOURS: above(0.9)},
        evidence.figure_4,
        basis="simulation",
        source=picture("Fig 4a-d"),
        control=Control("the same fields, shuffled", partial(evidence.figure_4, shuffled=True)),
    ),
    Claim(
        "L7",
        "Fig 4 with eta and zeta exchanged, which is in T, means of 2 runs",
        "no value",
        _varying(below(0.18), mean_near(0.45, sd=0.055, runs=2)),
        partial(evidence.figure_4, runs=2, **EXCHANGED),
        basis="simulation",
        control=Control(_UNTRAINED, partial(evidence.figure_4, runs=2, trained=False, **EXCHANGED)),
    ),
    Claim(
        "L8",
        "Phase of Fig 4 under the linear rule",
        "T",
        {"phase": exactly("R")},
        evidence.linear_phase,
        basis="simulation",
        source=statement("section II"),
        control=Control("eta and zeta exchanged", partial(evidence.linear_phase, **EXCHANGED)),
        differs="The printed widths lie in R. The first wavenumber above 0 grows almost as fast, "
        "so the bounds freeze a varying map before the uniform one wins.",
    ),
    Claim(
        "L9",
        "Fig 4 without competition",
        "equal fields, with no orientation",
        {"share of weights at the upper bound": exactly(1), "largest ON - OFF": exactly(0)},
        partial(evidence.saturation, competition=False),
        basis="simulation",
        source=picture("Fig 4e"),
        control=Control("with competition", evidence.saturation),
    ),
    Claim(
        "L10",
        "Fig 4 without competition, under the linear rule",
        "equal, round fields",
        {"OSI": below(0.05), "f0": above(0.95)},
        partial(evidence.linear_fields, competition=False),
        basis="simulation",
        control=Control("with competition", evidence.linear_fields),
    ),
    Claim(
        "L11",
        "Each LGN cell's summed weight in Fig 4",
        "conserved, by definition (eq A9)",
        {"largest drift": below(1e-9), "share of weights on a bound": REPORTED},
        evidence.conservation,
        basis="simulation",
        control=Control(_NO_COMPETITION, partial(evidence.conservation, competition=False)),
    ),
    Claim(
        "O1",
        f"Online learning in T, after 200 patterns, means of {RUNS} runs",
        "no value",
        _varying(mean_near(0.316, sd=0.022, runs=RUNS), mean_near(0.574, sd=0.058, runs=RUNS))
        | {
            "correlation with the averaged run": mean_near(0.67, sd=0.14, runs=RUNS),
            "the same with 2000 smaller steps": mean_near(0.874, sd=0.059, runs=RUNS),
        },
        evidence.online_t,
        basis="simulation",
        control=Control(
            "the untrained weights, which both runs start from",
            partial(evidence.online_t, trained=False),
        ),
    ),
    Claim(
        "O2",
        f"Online linear rule in R: f0 as the learning rate falls, medians of {2 * RUNS} runs",
        "no value",
        # A rare run lies far below the others. A median scatters as a mean of half the runs.
        {
            "0.1": mean_near(0.21, sd=0.115, runs=RUNS),
            "0.03": mean_near(0.64, sd=0.117, runs=RUNS),
            "0.01": mean_near(0.866, sd=0.035, runs=RUNS),
        },
        evidence.online_r,
        basis="simulation",
        control=Control("the lattice in T", partial(evidence.online_r, rates=[0.03], phase="T")),
    ),
    Claim(
        "O3",
        "Fig 4 online, after 1000 patterns",
        "no value",
        {
            "OSI": mean_near(0.335, sd=0.047, runs=1),
            _WAVENUMBER: _TWO_LOBES,
            _NEIGHBOURS: mean_near(0.937, sd=0.014, runs=1),
            "correlation with the averaged run": mean_near(0.6, sd=0.118, runs=1),
        },
        evidence.online_figure_4,
        basis="simulation",
        control=Control(_UNTRAINED, partial(evidence.online_figure_4, trained=False)),
    ),
    Claim(
        "G1",
        f"Overlap of the maps from gratings and from weights, in Fig 4, means of {RUNS} runs",
        "no value",
        {"afferent input": above(0.9), "response": above(0.9)},
        evidence.gratings,
        basis="simulation",
        control=Control(
            "the maps of the weights before learning", partial(evidence.gratings, trained=False)
        ),
    ),
    Claim(
        "S1",
        "Bounded rule in T, from 1000 patterns (60 s) of Poisson spikes at 40 ± 20 Hz, means of "
        f"{RUNS} runs",
        "no spiking version",
        _varying(mean_near(0.325, sd=0.026, runs=RUNS), mean_near(0.63, sd=0.07, runs=RUNS))
        | {"drift of arbor sums": below(1e-9)},
        evidence.spiking_t,
        basis="simulation",
        control=Control(
            "as many spikes, from LGN sites that are independent of each other",
            partial(evidence.spiking_t, runs=2, correlation_width=0.1),
        ),
    ),
    Claim(
        "S2",
        "The same: OSI with fewer spikes. Untrained weights have about 0.23",
        "no spiking version",
        {"300 patterns": REPORTED, "20 ± 10 Hz": REPORTED, "10 ± 5 Hz": REPORTED},
        evidence.sparser_spikes,
        basis="simulation",
    ),
)
