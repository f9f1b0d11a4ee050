"""Compiled loops give what Brian2's NumPy target gives, for random expressions and statements."""

import random

import brian2
import numpy as np
import pytest
from brian2 import ms

from netsim import Network

# Each letter is a slot for an expression of that type: F float, I integer, B boolean.
FORMS = {
    "F": (
        *("(F + F)", "(F - F)", "(F * F)", "(F * F)", "(F * I)", "(I - F)", "(-F)", "(F * int(B))"),
        *("(F / (1 + abs(F)))", "(I / (1 + abs(I)))", "(F % 0.7)", "(F % -1.3)"),
        *("(tanh(F)**2)", "(sin(F)**5)", "((1 + abs(F))**-2)", "((0.5 + abs(F))**cos(F))"),
        *("exp(-abs(F))", "exp(3 * sin(F))", "expm1(cos(F))", "exprel(sin(F))", "sqrt(abs(F))"),
        *("log(1 + abs(F))", "log10(2 + F**2)", "log1p(abs(F))", "arctan(F)", "tan(sin(F))"),
        *("arcsin(sin(F) / 2)", "arccos(cos(F) / 2)", "sinh(cos(F))", "cosh(sin(F))"),
        *("clip(F, 0, inf)", "clip(F, -0.5, 1)", "clip(F, -inf, F)", "(1.0 * sign(F))"),
        *("(abs(F)**0.5)", "(abs(F)**1.3)", "course(9 * sin(F) * ms)", "sheet(t, abs(I) % 3)"),
        *("(1.0 * floor(3.1 * F + 0.017))", "(1.0 * ceil(F - 0.013))"),
    ),
    "I": (
        *("(I + I)", "(I - I)", "(I * I)", "(-I)", "abs(I)", "sign(I)", "int(B)", "clip(I, -2, 3)"),
        *(
            "(I // 3)",
            "(I // (-1 - abs(I)))",
            "(I % 4)",
            "(I % (-2 - abs(I)))",
            "int(3.3 * sin(F))",
        ),
    ),
    "B": (
        *("(F > 0.011 + F)", "(F <= 0.23)", "(I == I)", "(I != I)", "(I < F + 0.007)", "(I >= I)"),
        *("(B and B)", "(B or B)", "(not B)"),
    ),
}
CONSTANTS = {
    "F": ["0.0", "1.0", "-0.37", "2.5", "gain", "(t / ms)", "pi", "course(t)"],
    "I": ["0", "1", "-3", "i", "timestep(t, dt)"],
    "B": [],
}
NAMESPACE = {
    "gain": 0.8,
    "course": brian2.TimedArray([0.3, -1, 0, 2], dt=1 * ms),
    "sheet": brian2.TimedArray([[0.1, 0.2, -0.4], [1, 0, 0.7]], dt=2 * ms),
}
CELL = {"F": ["x", "y", "sparse", "sparse", "common"], "I": ["k"], "B": ["flag"]}
STATE = "x : 1\nsparse : 1\ncommon : 1 (shared)\nk : integer\nflag : boolean\ntotal : 1\n"


def on_side(side):
    return {kind: [f"{name}_{side}" for name in names] for kind, names in CELL.items()}


SYNAPSE = {
    kind: [*own, *on_side("pre")[kind], *on_side("post")[kind]]
    for kind, own in {"F": ["w", "w", "u"], "I": ["j", "m"], "B": []}.items()
}


class Writer(random.Random):
    def expression(self, kind, names, depth=3):
        if not depth or self.random() < 0.15:
            return self.choice(names[kind] * 3 + CONSTANTS[kind])
        form = self.choice(FORMS[kind])
        return "".join(self.expression(x, names, depth - 1) if x in FORMS else x for x in form)

    def term(self, names):
        """Return a bounded float, often with a factor that is 0 for most cells."""
        factor = self.choice(["1", "1", *(name for name in names["F"] if "sparse" in name)])
        return f"{factor} * tanh({self.expression('F', names)})"

    def statements(self, targets, names):
        lines, names = [], dict(names)
        if self.random() < 0.3:
            lines.append(f"temporary = {self.term(names)}")
            names["F"] = [*names["F"], "temporary", "temporary"]
        for target in self.choices(targets, k=self.randint(1, 3)):
            if target in ("k", "m"):
                lines.append(f"{target} = {self.expression('I', names)} % 7 - 3")
            elif target == "flag":
                lines.append(f"flag = {self.expression('B', names)}")
            else:
                sign = self.choice(["=", "+=", "+=", "-=", "*=", "*= 1 +", "/= 9 +"])
                lines.append(f"{target} {sign} {self.term(names)}")
        return "\n".join(lines)

    def cells(self, name):
        refractory = self.choice([False, 2 * ms, "(1 + i % 3) * ms", "y > 0.3"])
        flag = " (unless refractory)" * (refractory is not False)
        group = brian2.NeuronGroup(
            self.choice([1, 3, 8, 13, 40]),
            f"{STATE}dy/dt = (tanh(total) + {self.choice(['x', 'sin(3 * y)'])} - y) / (3 * ms) : 1"
            + flag,
            threshold=f"x > y + 0.003 or {self.expression('B', CELL, 2)}",
            reset=self.statements(["x", "y", "k"], CELL),
            refractory=refractory,
            method=self.choice(["euler", "rk2"]),
            dt=1 * ms,
            name=name,
        )
        shared = "common = cos(common + t / ms)\n" * (self.random() < 0.3)
        code = shared + self.statements(["x", "y", "k", "flag", "sparse"], CELL)
        group.run_regularly(code, dt=self.choice([1, 2]) * ms, name=f"{name}_code")
        values = np.random.default_rng(self.getrandbits(32)).normal(size=(6, len(group)))
        group.x, group.y, group.k, group.flag = *values[:2], (3 * values[2]) // 1, values[3] > 0
        group.sparse = values[4] * (values[5] > 0.5)
        return group

    def pairs(self, sources, targets):
        """Choose which synapses exist, and the order in which they are stored."""
        generator = np.random.default_rng(self.getrandbits(32))
        pre, post = np.indices((sources, targets)).reshape(2, -1)
        kept = self.choice([pre >= 0, abs(pre - post) < 6, generator.random(pre.size) < 0.3])
        kept[0] = True
        pre, post = pre[kept], post[kept]
        orders = [np.argsort(key, kind="stable") for key in (pre, post, (pre - post) % targets)]
        order = self.choice([*orders, generator.integers(pre.size, size=pre.size)])
        return pre[order], post[order]

    def model(self):
        source = self.cells("a")
        target = self.choice([source, self.cells("b")])
        members = {source, target}
        if len(source) > 3 and self.random() < 0.2:
            source = brian2.Subgroup(source, 2, len(source) - 1, name="part")
        side = self.choice(["post", "post", "pre"])
        spikes = {
            f"on_{end}": self.statements(["w", "u", "m"], SYNAPSE)
            + f"\nsink_post += {self.term(SYNAPSE)}" * (end == "pre")
            for end in ("pre", "post")
            if self.random() < 0.5
        }
        target.variables.add_array("sink", size=len(target))
        synapses = brian2.Synapses(
            source,
            target,
            f"w : 1\nu : 1\nm : integer\ntotal_{side} = {self.term(SYNAPSE)} : 1 (summed)",
            dt=1 * ms,
            name="synapses",
            **spikes,
        )
        pre, post = self.pairs(len(source), len(target))
        synapses.connect(i=pre, j=post)
        synapses.w, synapses.u = np.sin(1.0 + np.arange(2 * pre.size)).reshape(2, -1)
        if "on_pre" in spikes:
            synapses.pre.delay = self.choice([0, 2, (pre + post) % 3]) * ms
        if self.random() < 0.7:
            synapses.run_regularly(self.statements(["w", "u", "m"], SYNAPSE), name="learning")
        return [*members, synapses]


def end_state(network):
    network.run(5 * ms, namespace=NAMESPACE)
    names = {"x", "y", "sparse", "common", "k", "flag", "total", "sink", "w", "u", "m"}
    return {
        f"{group.name}.{name}": np.array(variable.get_value(), float)
        for group in network.objects
        for name, variable in group.variables.items()
        if name in names
    }


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(x, marks=pytest.mark.slow) for x in range(1, 16))]
)
def test_random_code(seed, processor):
    expected = end_state(brian2.Network(Writer(seed).model()))
    network = Network(*Writer(seed).model())
    for name, values in end_state(network).items():
        assert values == pytest.approx(expected[name], rel=1e-8, abs=1e-10), name
    plan = network.plan(NAMESPACE)
    assert sum("compiled" in row["runs"] for row in plan.rows()) >= 2, plan
