"""Claims Y1-Y27. "Settled" maps were minimised by L-BFGS; the others grew until T = 1500."""

from functools import partial

from experiments.framework.claims import (
    REPORTED,
    Bench,
    Claim,
    Control,
    above,
    below,
    between,
    drawn,
    exactly,
    near,
    number,
    picture,
    schematic,
    statement,
)
from experiments.framework.report import Picture
from experiments.yuille_maps import evidence
from experiments.yuille_maps.figures import survey_pictures
from experiments.yuille_maps.survey import EXCITATORY_SERIES, SOMBRERO_SERIES, gaussian
from experiments.yuille_maps.theory_claims import THEORY_CLAIMS

_ROUND = "Rgc = 0.2 rho, where the top mode is round"

_SIMULATED = (
    Claim(
        "Y6",
        "Excitatory, Rc = 1, settled",
        "parallel",
        {"parallelism": above(0.95)},
        evidence.short_excitation,
        basis="simulation",
        source=statement("Table I"),
        control=Control(
            "Rc = 3, settled likewise",
            partial(evidence.short_excitation, case="excitatory_long", count=3),
        ),
    ),
    Claim(
        "Y7",
        "Excitatory, Rc = 2 (Fig 5a)",
        "radial vortices; I_r from 0.015 to 0.025",
        {"radiality": above(0.7), "vortices": REPORTED, "I_r": near(0.033, within=0.002)},
        evidence.radial_vortices,
        basis="simulation",
        source=number("Fig 5a"),
        control=Control("a sombrero", partial(evidence.radial_vortices, case="sombrero_short")),
        differs="The vortices are radial, but I0 = 0.01 gives a larger I_r than the caption.",
    ),
    Claim(
        "Y8",
        "Excitatory, Rc = 3, settled",
        "regular radial vortices",
        {"vortices": between(6, 12), "radiality": above(0.7)},
        evidence.long_excitation,
        basis="simulation",
        source=statement("Table I"),
        control=Control("a sombrero", partial(evidence.long_excitation, case="sombrero_short")),
    ),
    Claim(
        "Y9",
        "Sombrero, Rc = 1.5 (Fig 5b) and 1.2",
        "tangential vortices",
        {
            "vortices at 1.5": between(4, 14),
            "radiality at 1.5": below(-0.7),
            "vortices at 1.2": between(15, 26),
            "radiality at 1.2": below(-0.7),
        },
        evidence.tangential_vortices,
        basis="simulation",
        source=picture("Fig 5b"),
        control=Control(
            "no inhibitory surround: Y8 and Y7",
            partial(evidence.tangential_vortices, wide="excitatory_long", narrow="fig5a"),
        ),
    ),
    Claim(
        "Y10",
        "Sombrero, Rc = 2.2, and Rc = 4 at I0 = 0.003, settled",
        "parallel; radial vortices",
        {"parallelism at 2.2": above(0.95), "radiality at 4": above(0.7)},
        evidence.wide_sombreros,
        basis="simulation",
        source=statement("Table I"),
        control=Control(
            "Rc = 1.5 for both", partial(evidence.wide_sombreros, instead="sombrero_short")
        ),
    ),
    Claim(
        "Y11",
        "Alignment of neighbours under inhibitory and inverse-sombrero interactions",
        "nearly antiparallel at short range; irregular at long range",
        {
            "inhibitory, Rc = 1": near(-0.40, within=0.15),
            "inhibitory, Rc = 3": near(-0.055, within=0.15),
            "inverse sombrero, Rc = 1": near(-0.65, within=0.15),
            "inverse sombrero, Rc = 3": near(-0.195, within=0.15),
            "fewest vortices": above(100),
        },
        evidence.inhibition,
        basis="simulation",
        source=picture("Fig 5c, Table I"),
        control=Control(
            "no interaction for Rc = 1, and an excitatory one for Rc = 3",
            partial(evidence.inhibition, instead=(gaussian(1, 0, duration=100), "excitatory_long")),
        ),
    ),
    Claim(
        "Y12",
        "Distance from each half defect of the bars to a whole vortex, in Y7 and Y9",
        "only vortices of charge +1 and -1",
        {"defects": above(0), "largest distance, cells": below(1.5)},
        evidence.half_defects,
        basis="simulation",
        source=statement("Section III B"),
        control=Control(
            "the same maps with half charges planted in them",
            partial(evidence.half_defects, planted=True),
        ),
    ),
    Claim(
        "Y13",
        "Fall of the coefficients with lambda_0 - lambda (Fig 4)",
        "nearer exponential than reciprocal",
        {
            "slope of the logarithm": near(-6, within=1),
            "residual of the exponential over the reciprocal": below(1),
            **{f"mode {mode}": REPORTED for mode in (3, 4, 5)},
        },
        evidence.coefficient_decay,
        basis="simulation",
        source=picture("Fig 4"),
        control=Control(
            "lone cells, whose higher modes hold only the noise of online learning",
            partial(evidence.coefficient_decay, case=evidence.lone_online()),
        ),
        cheap=True,
    ),
    Claim(
        "Y15",
        "Where a radial vortex beats the parallel map (Fig 7a), and two-mode maps near it",
        "from Rc / rho = 0.5",
        {
            "Rc / rho": near(0.5, within=0.05),
            "median parallelism at Rc = 2.5 (not judged)": REPORTED,
            "pooled radiality at Rc = 3 (not judged)": REPORTED,
        },
        evidence.radial_border,
        basis="theory",
        source=number("Fig 7a"),
    ),
    Claim(
        "Y18",
        "Radial vortices on 48 x 48 cells at rho = 6 and 9, settled, means of 6 runs",
        "their size scales with rho",
        {"ratio of the counts": between(1.7, 2.8), "rho = 6": REPORTED, "rho = 9": REPORTED},
        evidence.arbor_scaling,
        basis="simulation",
        source=statement("Section III B"),
        control=Control(
            "the interaction widens as for rho = 9, but rho stays 6",
            partial(evidence.arbor_scaling, larger_arbor=6),
        ),
    ),
    Claim(
        "Y19",
        "Vortices give way to a parallel map (Fig 8a)",
        "at I_r of about 0.08",
        {"parallel from I_r": between(0.07, 0.12), "parallelism at the largest I0": above(0.5)},
        evidence.parallel_transition,
        basis="simulation",
        source=number("Fig 8a"),
        control=Control(
            "the sombreros of Fig 8b", partial(evidence.parallel_transition, series=SOMBRERO_SERIES)
        ),
    ),
    Claim(
        "Y20",
        "Share of the third mode against the strength of a sombrero (Fig 8b)",
        "rises about linearly, then saturates; the vortices stay tangential",
        {
            "exponent between the two weakest I0": between(0.5, 1.5),
            "exponent between the two strongest": below(0.5),
            "radiality at the weakest": below(-0.5),
            "radiality at the strongest": below(-0.5),
            "share at the weakest": REPORTED,
            "share at the strongest": REPORTED,
        },
        evidence.admixture,
        basis="simulation",
        source=picture("Fig 8b"),
        control=Control(
            "the excitatory interactions of Fig 8a",
            partial(evidence.admixture, series=EXCITATORY_SERIES),
        ),
    ),
    Claim(
        "Y21",
        "Selectivity in radial vortices over the median (Fig 9a)",
        "a dip, deepest at charge +1",
        {"charge +1": below(0.5), "charge -1": above(0.5)},
        evidence.radial_cores,
        basis="simulation",
        source=picture("Fig 9a"),
        control=Control(
            "radial vortices of two modes, without the round one",
            partial(evidence.radial_cores, case=evidence.two_modes(3), count=5),
        ),
    ),
    Claim(
        "Y22",
        "Selectivity in tangential vortices over the median (Fig 9b)",
        "a dip under strong coupling",
        {"charge +1": below(0.7), "charge -1": REPORTED},
        evidence.tangential_cores,
        basis="simulation",
        source=picture("Fig 9b"),
        control=Control(
            "weak coupling, as in Y9", partial(evidence.tangential_cores, case="sombrero_short")
        ),
        cheap=True,
    ),
    Claim(
        "Y23",
        "Eight modes against every synapse, from one start",
        "a good approximation, even under strong coupling",
        {
            "I0 = 0.01: mean cosine of the fields, in the worst run": above(0.98),
            "I0 = 0.93: share of all squared weights that lies in the modes": above(0.95),
            "I0 = 0.93: median cosine (not judged: some starts grow another map)": REPORTED,
        },
        evidence.reduction_error,
        basis="simulation",
        source=statement("Section III D"),
        control=Control("two modes", partial(evidence.reduction_error, modes=2)),
    ),
    Claim(
        "Y24",
        "Share of the (0,1) pair in lone cells that learn online",
        "no value; the averaged rule gives 1",
        {
            "eta = 0.003": above(0.95),
            "eta = 0.01": above(0.88),
            "0.1 diverges (not judged: it takes a rare pattern)": REPORTED,
            "0.2 diverges": exactly(True),
        },
        evidence.lone_cells,
        basis="simulation",
        control=Control(_ROUND, evidence.narrow_filter),
    ),
    Claim(
        "Y25",
        "Radiality after 20,000 online patterns",
        "no value",
        {"Fig 9a": above(0.5), "sombrero at I0 = 0.1": below(-0.5)},
        evidence.online_maps,
        basis="simulation",
        control=Control(
            "online learning with no interaction",
            partial(evidence.online_maps, instead=evidence.lone_online()),
        ),
        long=True,
    ),
    Claim(
        "Y26",
        "Elongation of the map along x under an interaction elongated along x (Fig 5d)",
        "the vortices are drawn out",
        {"mean elongation": above(0.2)},
        evidence.elliptic_interaction,
        basis="simulation",
        source=picture("Fig 5d"),
        control=Control(
            "a round interaction", partial(evidence.elliptic_interaction, lateral_aspect=1)
        ),
    ),
    Claim(
        "Y27",
        "Input filters elongated by 5% along x",
        "parallel under weak coupling; else vortices, with that orientation over-represented",
        {
            "parallelism at I0 = 0.001": above(0.5),
            "vortices at I0 = 0.3": above(1),
            "share within 45 degrees of x": above(0.55),
        },
        evidence.elliptic_filters,
        basis="simulation",
        source=statement("Section III B"),
        control=Control("round filters", partial(evidence.elliptic_filters, filter_aspect=1)),
    ),
    Claim(
        "S1",
        "Share of the (0,1) pair in lone cells, after 2000 patterns (120 s) of Poisson spikes",
        "no spiking version",
        {"40 ± 20 Hz": above(0.8), "20 ± 10 Hz": REPORTED, "10 ± 5 Hz": REPORTED},
        evidence.spiking_cells,
        basis="simulation",
        control=Control(
            _ROUND,
            partial(evidence.spiking_cells, rates=(40,), filter_width=evidence.NARROW_FILTER),
        ),
    ),
)

CLAIMS = tuple(
    sorted(THEORY_CLAIMS + _SIMULATED, key=lambda c: (c.label[0] == "S", int(c.label[1:])))
)

FIGURES = (
    schematic("1", "The network"),
    schematic("2", "A two-lobed field and its preference vector"),
    drawn(
        "3",
        "The best vector for a cell coupled to one other",
        "fig03-pair-energy",
        note="Without the sketch in panel c.",
    ),
    drawn("4", "Coefficients of 20 modes", "fig04-coefficients"),
    drawn(
        "5",
        "Maps under weak coupling",
        "fig05-maps",
        note="The paper gives no values for panel d. Ours has I0 = 0.1 and an aspect of 1.3.",
    ),
    drawn("6", "Energy of isolated structures", "fig06-energy"),
    drawn("7", "Where each structure is lowest, and the best radius", "fig07-domains"),
    drawn("8", "Coefficients against the strength of coupling", "fig08-coupling"),
    drawn("9", "Selectivity under stronger coupling", "fig09-selectivity"),
)


def gallery(bench: Bench) -> list[Picture]:
    """Draw the first of the maps that the claims judge."""
    return survey_pictures(lambda case: evidence.layouts(bench, case, 1, 1)[0])
