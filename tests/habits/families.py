"""Random scripts for the parts of vision and for conductances. The other engine is their judge."""

from .models import CHANGES, Cells, Link
from .scripts import Writer


class Vision(Writer):
    """A retina, perhaps an LGN, and a cortex that settles on each pattern."""

    def model(self):
        self.noisy, steps = True, self.choice([1, 2, 3])
        kind = self.choice(["Retina(", "Retina(", "TwoEyes("])
        sheet = f"Sheet.spanning(3, density={self.choice([4, 6])})"
        lines = [
            "network = Network(seed=1, engine=engine)",
            f"lgn = {kind}{sheet}, {self.stimulus()}, duration={steps} * ms); network.add(lgn)",
        ]
        seen = "list(lgn.layers.values())"
        if self.chance(0.6):
            seen = "list(relay.layers.values())"
            lines += [
                "relay = CentreSurroundLGN(lgn, Sheet.spanning(2, density=6), centre=0.15, "
                f"surround=0.3, radius=0.45, strength=2, gain_control={self.chance(0.6)}, "
                "pool=Gaussian(0.2, radius=0.4)); network.add(relay)"
            ]
        sheet = f"Sheet.spanning(1, density={self.choice([4, 6, 11])})"
        lines += [
            f"a = SettlingPopulation({sheet}, steps={steps}, threshold={self.choice([0, 0.1])}, "
            "name='a'); network.add(a)",
            "network.add(adaptation := AdaptiveThreshold(a, smoothing=0.5, learning_rate=0.1))",
        ]
        sources = [Cells(f"{seen}[{k}]", "lgn", "", 0, ("rate",)) for k in (0, -1)]
        self.cells = [cortex := Cells("a", "settling", "", 0, ("drive", "rate", "threshold"))]
        self.cells += [cortex, sources[0]]
        for name, source, total in zip("pqr", (*sources, cortex), (1, 0.5, -0.5), strict=True):
            rule, delayed = self.field_rule(total), self.chance(0.15)
            self.links.append(Link(name, source, rule, delayed))
            lines += [
                f"{name} = ConnectionFields({source.name}, a, Gaussian(0.3, radius=0.4), "
                f"total={total}, random={self.chance(0.5)}, rule={rule}, "
                f"delay={'1 * ms' if delayed else None}, name={name!r}); network.add({name})"
            ]
        return lines

    def stimulus(self):
        return self.choice(
            ["OrientedGaussians(0.2, spread=0.5)", "Discs(0.4, spread=0.5)", "CorrelatedNoise(2)"]
        )

    def field_rule(self, total):
        held = self.choice(["", "normalise='incoming'", "normalise='outgoing', bounds=(-1, 1)"])
        return self.choice(
            [
                None,
                f"Hebbian({total / 200}, normalise='incoming', by='division', total={total})",
                f"Hebbian(0.003, {held})",
                f"CustomRule(update='w += {self.choice(CHANGES[:3])}', "
                f"namespace={{'eta': 0.01}}, {held})",
            ]
        )

    def values(self):
        own = ["adaptation.freeze()", "adaptation.target = 0.2", "lgn.contrast = 0.6"]
        return super().values() + own


class Conductances(Writer):
    """Excitatory and inhibitory neurons, with sparse wiring, a background and STDP."""

    def model(self):
        self.noisy, (sheet, rows, columns) = True, self.choice(self.sheets)
        lines = ["network = Network(seed=1, engine=engine)"]
        for name in "ab":
            self.cells.append(Cells(name, "conductance", sheet, rows * columns, ("drive", "g_e")))
            lines += [
                f"{name} = ConductanceLIF({sheet}, inhibitory={name == 'b'}, tau_m=5 * ms, "
                f"v_threshold=-64 * mV, refractory={self.choice([0, 1, 2])} * ms, "
                f"neurons_per_site={self.choice([1, 2])}, dt={self.choice([0.25, 0.5])} * ms, "
                f"name={name!r}); network.add({name})",
                f"network.add({name}_noise := PoissonBackground({name}, 900 * Hz, weight=0.1))",
            ]
        for name in "pqr"[: self.randint(1, 3)]:
            source, target = self.choices(self.cells, k=2)
            wiring = self.choice(
                ["InDegree(3, weight=0.03)", "Probability(0.7, weight=0.02)", "0.02 * Disc(1.5)"]
            )
            held = self.choice(["", "normalise='incoming'", "normalise='outgoing', every=3"])
            rule = self.choice([None, f"STDP(0.002, 0.001, bounds=(0, 0.2), {held})"])
            self.links.append(Link(name, source, rule, delayed := self.chance(0.5)))
            lines += [
                f"{name} = Projection({source.name}, {target.name}, {wiring}, rule={rule}, "
                f"delay={'1 * ms' if delayed else None}, name={name!r}); network.add({name})"
            ]
        return lines

    def values(self):
        name, link = self.choice(self.cells).name, self.choice(self.links)
        own = [f"{name}_noise.group.rate = 400 * Hz", f"{name}.group.tau_e = 3 * ms"]
        return super().values() + own + [f"{link.name}.rule.depression = 0.003"] * bool(link.rule)


def script(seed):
    return {4: Vision, 5: Conductances}.get(seed % 6, Writer)(seed).script()
