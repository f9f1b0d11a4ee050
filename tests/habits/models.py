"""Write the lines that build a random small network from netsim's public parts."""

import itertools
import random
from typing import NamedTuple

SHAPES = (2, 2), (3, 3), (4, 4), (3, 5), (1, 9), (6, 6), (4, 8)
LARGE = 15, 15  # enough synapses to be shared among threads
RATE_CELLS = (
    "drate/dt = (tanh(gain * total_input) - rate) / (4 * ms) : 1",
    "drate/dt = (clip(total_input - fatigue, 0, 2) - rate) / (3 * ms) : 1\n"
    "dfatigue/dt = (gain * rate - fatigue) / (9 * ms) : 1",
    "rate = gain * total_input / (1 + abs(total_input)) : 1 (constant over dt)",
    "drate/dt = (gain * int(total_input > 0.51) + sin(t / ms) / 9 - rate) / (2 * ms) : 1",
)
NOISY_CELLS = "drate/dt = (gain * total_input - rate) / (4 * ms) + xi / sqrt(400 * ms) : 1"
SPIKING_CELLS = (
    ("dv/dt = gain * target_rate : 1", "v > 1", "v -= 1"),
    ("dv/dt = gain * target_rate - v / (30 * ms) : 1 (unless refractory)", "v > 0.9", "v = 0.1"),
)
CHANGES = (
    "eta * rate_post * (rate_pre - rate_post * w)",
    "eta * rate_pre * rate_post * (0.2 - w)",
    "eta * (rate_pre - 0.3) * int(rate_post > 0.21) * arbor / 4",
    "eta * (rate_pre * rate_post / 4 - w * norm_post)",
    "eta * rate_pre * exp(-w) * cos(i + 2 * j) / 4",
    "eta * table(t) * (tanh(rate_post) * rate_pre / 4 - abs(w)**1.5)",
    "-eta * w",
)
TRACES = "\n".join(f"d{x}/dt = -{x} / (8 * ms) : 1 (event-driven)" for x in ("up", "down"))


class Cells(NamedTuple):
    name: str
    kind: str
    sheet: str
    sites: int
    variables: tuple[str, ...]

    @property
    def spiking(self):
        return self.kind in ("lif", "spiking", "poisson")


class Link(NamedTuple):
    name: str
    source: Cells
    rule: str | None
    delayed: bool = False


class ModelWriter(random.Random):
    """If `noisy`, it also uses random numbers and parts that have no plain counterpart."""

    def __init__(self, seed):
        super().__init__(seed)
        self.noisy, self.numbers = self.chance(0.25), itertools.count(5)
        self.sheets, self.cells, self.links = [self.sheet(), self.sheet()], [], []

    def model(self):
        lines = ["network = Network(seed=1, engine=engine)"]
        lines += [self.population(name) for name in "abc"[: self.choice([1, 2, 2, 3])]]
        lines += [self.lgn()] if self.chance(0.35) else []
        return lines + [self.projection(name) for name in "pqr"[: self.choice([1, 1, 2, 3])]]

    def chance(self, probability):
        return self.random() < probability

    def number(self, low, high):
        return round(self.uniform(low, high), 4)

    def array(self, *shape):
        return f"uniform({next(self.numbers)}, {', '.join(map(str, shape))})"

    def sheet(self):
        rows, columns = LARGE if self.chance(0.04) else self.choice(SHAPES)
        return f"Sheet({rows}, {columns}, periodic={self.chance(0.6)})", rows, columns

    def population(self, name):
        sheet, rows, columns = self.sheets[self.chance(0.25)]
        kinds = (
            ["rate"] * 4 + ["own", "own", "lif", "lif", "spiking"] + ["poisson"] * 3 * self.noisy
        )
        kind, variables = self.choice(kinds), ["drive", "rate"]
        options = f"dt={self.choice([1, 1, 0.5])} * ms"
        own = f"namespace={{'gain': 0.9}}, method={self.choice(['euler', 'euler', 'rk2'])!r}"
        spiking = (
            f"unit_rate=100 * Hz, dt=0.5 * ms, neurons_per_site={self.choice([1, 1, 2])}, "
            f"synapses={self.choice(['auto', 'auto', 'pairwise', 'factorised'])!r}"
        )
        if kind == "rate":
            variables += ["threshold"]
            made = (
                f"RatePopulation({sheet}, tau={self.choice([1, 2, 5])} * ms, "
                f"threshold={self.choice([0, 0.4])}, rectified={self.chance(0.7)}, {options}"
            )
        elif kind == "own" and self.noisy:
            made = f"Population({sheet}, {NOISY_CELLS!r}, namespace={{'gain': 0.9}}, {options}"
        elif kind == "own":
            made = f"Population({sheet}, {self.choice(RATE_CELLS)!r}, {own}, {options}"
        elif kind == "lif":
            calibration = self.choice(["affine", "inverse"])
            spiking += self.choice(["", "", ", refractory=2 * ms", ", method='rk2'"])
            made = f"LIFPopulation({sheet}, calibration={calibration!r}, tau_m=9 * ms, {spiking}"
        elif kind == "spiking":
            equations, spike, reset = self.choice(SPIKING_CELLS)
            own += ", refractory=1.5 * ms" * ("refractory" in equations)
            made = (
                f"SpikingPopulation({sheet}, {equations!r}, spike={spike!r}, reset={reset!r}, "
                f"{own}, {spiking}"
            )
        else:
            made = f"PoissonPopulation({sheet}, {spiking}"
        line = f"{name} = {made}, name={name!r}); network.add({name}); "
        line += f"{name}.group.drive = 1.5 * {self.array(f'len({name}.group)')} - 0.2"
        if kind in ("lif", "spiking", "poisson"):
            variables = ["drive", "v", "threshold"]
            line += f"; {name}.group.v = {self.array(f'len({name}.group)')}"
        self.cells.append(Cells(name, kind, sheet, rows * columns, tuple(variables)))
        return line

    def stimulus(self):
        if self.noisy and self.chance(0.7):
            return "CorrelatedNoise(1)"
        return f"Frames({self.array(3, *self.sheets[0][1:])} - 0.3)"

    def lgn(self):
        sheet, rows, columns = self.sheets[0]
        self.cells.append(Cells("lgn.on", "lgn", sheet, rows * columns, ("rate",)))
        options = f"hold={self.randint(1, 4)}, rectified={self.chance(0.5)}, name='lgn'"
        kind = "OnOffLGN" if self.noisy else "LGN"
        return f"lgn = {kind}({sheet}, {self.stimulus()}, {options}); network.add(lgn)"

    def weights(self, source, target):
        gain = self.number(0.2, 0.5) * self.choice([1, 1, -1])
        shape, each = (target.sites, source.sites), round(gain / source.sites, 5)
        kernels = [
            f"Gaussian(1.2, amplitude={gain / 8})",
            f"Gaussian(1.5, radius=2.1, amplitude={gain / 8})",
            f"Disc({self.choice([1, 1.5])}, amplitude={gain / 8})",
        ]
        rank = self.randint(1, 4)
        factors = f"{self.array(rank, target.sites)}, {each}, {self.array(rank, source.sites)}"
        others = [
            f"LowRank({factors})",
            f"{each} * {self.array(*shape)}",
            f"csr_array({2 * each} * (({self.array(*shape)} > 0.7) + np.eye{shape}))",
        ]
        return self.choice(others + kernels * 2 * (source.sheet == target.sheet))

    def rule(self, source, target, weights):
        options = self.choice(["", "", "every=1, ", "every=2, ", "every=3, "])
        total = -0.3 if "-0." in weights else 0.3
        normalise = f"normalise={self.choice(['incoming', 'outgoing'])!r}, total={total}"
        constraints = self.choice(
            ["", "bounds=(-0.04, 0.05)", normalise]
            + [f"{normalise}, by='division'"] * (total > 0 and source.kind != "lgn")
        )
        if self.noisy and self.chance(0.6):
            constraints = f"normalise={self.choice(['incoming', 'outgoing', 'joint'])!r}"
            constraints += self.choice(["", ", bounds=(-0.2, 0.2)"])
        change = self.choice(CHANGES)
        equations = "norm_post = w**2 : 1 (summed)\n" * ("norm_post" in change)
        names = "{'eta': 0.01}" + " | CONSTANTS" * ("table" in change)
        custom = self.choice(
            [
                f"{equations!r}, update={f'w += {change}'!r}",
                repr(f"{equations}dw/dt = ({change}) / ms : 1"),
            ]
        )
        rules = [
            f"Hebbian(0.003, {options}{constraints})",
            f"Hebbian(0.003, {options}{constraints})",
            f"Yuille(0.004, {options})",
            *[f"CustomRule({custom}, namespace={names}, {options}{constraints})"] * 2,
        ]
        if source.spiking and target.spiking:
            spikes = "on_pre='up += eta; w += down', on_post='down -= eta; w += up'"
            rules += [f"CustomRule({TRACES!r}, {spikes}, namespace={{'eta': 0.002}})"] * 5
            rules += [f"STDP(0.002, 0.001, {options}bounds=(-0.2, 0.2))"] * 5 * self.noisy
        return self.choice(rules)

    def afferents(self, name, source, target):
        rule = self.choice(
            [
                "CompetitiveArbor(0.003)",
                "Hebbian(0.003, normalise='joint', by='division', bounds=(0, 2))",
                "Hebbian(0.003, normalise='joint', bounds=(0, 2))",
                "Yuille(0.004)",
            ]
        )
        self.links.append(Link(name, source, rule))
        made = f"Afferents(lgn, {target.name}, Disc(1, amplitude=0.05), rule={rule}, name={name!r})"
        return f"network.add(both := {made}); {name} = both.on"

    def projection(self, name):
        source = self.choice([*self.cells, self.cells[-1]])
        target = self.choice([cells for cells in self.cells if cells.kind != "lgn"])
        if source.kind == "lgn" and self.noisy and source.sites in (9, 16, 36, 225):
            return self.afferents(name, source, target)
        weights = self.weights(source, target)
        rule = self.rule(source, target, weights) if self.chance(0.45) else None
        made = f"Projection({source.name}, {target.name}, {weights}"
        one_pass = source is target and not source.spiking and self.chance(0.25)
        if source is target:
            made = f"Lateral({source.name}, {weights}{', recurrent=False' * one_pass}"
        if delayed := not one_pass and self.chance(0.15):
            made += f", delay={self.randint(1, 2)} * ms"
        self.links.append(Link(name, source, rule, delayed))
        return f"{name} = {made}, rule={rule}, name={name!r}); network.add({name})"
