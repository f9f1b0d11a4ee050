"""Write a random small script from a seed: a network, and what people do to one in Brian2."""

from typing import NamedTuple

from .models import ModelWriter

SLOTS = [
    f"{side}{slot}"
    for slot in ("start", "groups", "thresholds", "synapses", "resets", "end")
    for side in ("", "", "before_", "after_")
]


class Script(NamedTuple):
    """Lines that build a network and lines that use it. `noisy` ones need netsim."""

    building: list[str]
    using: list[str]
    noisy: bool


class Writer(ModelWriter):
    """Every object that a line makes joins the network by itself, so any line can be dropped."""

    stored = None

    def script(self):
        building = self.model()
        building += [self.habit() for _ in range(self.choice([0, 1, 1, 2, 3]))]
        building += [self.edit() for _ in range(self.choice([0, 0, 1]))]
        using = [self.run()]
        for _ in range(self.choice([0, 1, 1, 2])):
            actions = [self.edit, self.edit, self.edit, self.habit, self.remember, self.remember]
            using += [self.choice(actions)() for _ in range(self.randint(1, 3))] + [self.run()]
        return Script(building, using, self.noisy)

    def run(self):
        options = self.choice(["", "", "", ", profile=True", ", report=lambda *_: None"])
        return f"run({self.choice([3, 4.5, 6, 9])}{options})"

    def remember(self):
        if not self.stored:
            self.stored = self.choice(["'kept'", "'kept', file"])
            return f"network.store({self.stored}); {self.run()}"
        return f"network.restore({self.stored}, restore_random_state=True)"

    def clock(self, milliseconds=1):
        """Name a clock, since Brian2 matches stored objects by name."""
        return f"clock=Clock({milliseconds} * ms, name='clock{next(self.numbers)}')"

    def slot(self):
        """Return a place in the schedule that no other object has, so that the order is defined."""
        number = next(self.numbers)
        return (
            f"when={self.choice(SLOTS)!r}, order={number * self.choice([1, -1])}, "
            f"{self.clock(self.choice([1, 1, 0.5, 3]))}, name='habit{number}'"
        )

    def habit(self):
        """Return a line that adds something which reads or writes during a run."""
        self.stored = None  # Brian2 cannot restore an object that it has not stored
        cells, name = self.choice(self.cells), f"x{next(self.numbers)}"
        owner, variable = self.choice(
            [
                (f"{self.choice(self.links).name}.synapses", "w"),
                (f"{cells.name}.group", self.choice(cells.variables)),
            ]
        )
        kind = self.choice([self.code, self.code, self.python, self.python, self.monitor])
        return self.choice(kind(owner, variable, name))

    def code(self, owner, variable, name):
        factor, slot, is_group = self.number(0.8, 0.99), self.slot(), owner.endswith("group")
        term = "rand()" if self.noisy and is_group else "(1 + sin(i + 3 * t / ms))"
        spikes = f"SpikeGeneratorGroup(1, [0, 0], [2, 5] * ms, {self.clock()}, name={name!r})"
        named, every = f"{self.clock()}, name='{name}_link'", f"np.arange(len({owner}))"
        lines = [
            f"{owner}.run_regularly('{variable} = {factor} * {variable} + {term} / 999', {slot})",
            f"{owner}.run_regularly('{variable} *= {factor}', {slot})",
            f"{owner}.run_regularly('{variable} = 0.01 * (i % 3)', {slot})",
            f"{owner}.run_regularly('{variable} *= table(t)', {slot})",
            f"s = Synapses({name} := {spikes}, {owner}, on_pre='{variable}_post *= {factor}', "
            f"{named}); s.connect(i=0, j={every}); network.add({name}, s)",
            f"s = Synapses({owner}, {name} := {spikes}, on_post='{variable}_pre *= {factor}', "
            f"{named}); s.connect(i={every}, j=0); network.add({name}, s)",
        ]
        return lines + is_group * [
            f"network.add({name} := NeuronGroup(len({owner}), 'x : 1 (linked)', name={name!r})); "
            f"{name}.x = linked_var({owner}, {variable!r}, index={every}[::-1]); "
            f"{name}.run_regularly('x *= {factor}', {slot})",
            f"network.add({name} := Subgroup({owner}, 1, 3, {name!r})); "
            f"{name}.run_regularly('{variable} *= {factor}', {slot})",
            f"{name} = NeuronGroup(2, 'dx/dt = (1 - x) / (5 * ms) : 1', method='exact', "
            f"{self.clock()}, name={name!r}); s = Synapses({name}, {owner}, "
            f"'drive_post = x_pre / (2 + j) : 1 (summed)', {named}); s.connect(); "
            f"network.add({name}, s)",
        ]

    def python(self, owner, variable, name):
        slot, scale = self.slot(), f"scale({owner}, {variable!r}, {self.number(0.8, 0.99)})"
        edits = (self.choice(self.values()) for _ in range(4))
        operations = [
            f"NetworkOperation(lambda: {scale}, {slot})",
            f"Own(lambda: {scale}, {slot})",
            f"declared(NetworkOperation(lambda: {scale}, {slot}), ({owner}, {variable!r}))",
            f"declared(NetworkOperation(lambda t: t == 6 * ms and network.stop(), {slot}))",
            *(f"NetworkOperation(lambda t: t == 3 * ms and do({x!r}), {slot})" for x in edits),
        ]
        return [f"network.add({operation})" for operation in operations]

    def monitor(self, owner, variable, name):
        cells, slot = self.choice(self.cells), self.slot()
        monitors = [
            f"StateMonitor({owner}, {variable!r}, np.arange(len({owner})), {slot})",
            f"StateMonitor({cells.name}.group, 'total_input', True, {slot})",
        ]
        monitors += [
            f"SpikeMonitor({cells.name}.group, 'total_input', name={name!r})"
        ] * cells.spiking
        return [f"network.add({name} := {monitor})" for monitor in monitors]

    def edit(self):
        return self.choice(self.choice([self.values, self.structure])())

    def values(self):
        """Return changes that Brian2 heeds at once, also during a run."""
        cells, link = self.choice(self.cells), self.choice(self.links)
        group, synapses, rule = f"{cells.name}.group", f"{link.name}.synapses", link.rule or ""
        variable = self.choice(cells.variables)
        edits = [
            f"{group}.{variable} = {self.array(f'len({group})')}",
            f"{group}.{variable}[1] = {self.number(0, 1)}",
            f"{synapses}.w['i == 1'] = {self.number(0.01, 0.04)}",
            f"{synapses}.w = 'w * (1 + cos(i * j) / 4)'",
            f"{link.name}.cut(({synapses}.i[:] + 2 * {synapses}.j[:]) % 5 == 1)",
            f"{synapses}.is_cut = False",
        ]
        edits += [f"{group}.tau = {self.randint(2, 9)} * ms"] * (
            cells.kind == "rate" or cells.spiking
        )
        edits += [f"{group}.unit_rate = 80 * Hz"] * cells.spiking
        if rule:
            edits += [f"{synapses}.arbor = '0.5 + (i + j) % 2'"] * (not self.noisy)
        if rule and "on_pre" not in rule:
            edits += [f"{link.name}.rule.{self.choice(['freeze', 'freeze', 'resume'])}()"] * 2
        if rule.startswith(("Hebbian", "Yuille", "Competitive")):
            edits += [f"{link.name}.rule.learning_rate = 0.001"] * 2
        return edits

    def structure(self):
        """Return changes that count from the next run on."""
        cells, link = self.choice(self.cells), self.choice(self.links)
        group, synapses, rule = f"{cells.name}.group", f"{link.name}.synapses", link.rule or ""
        edits = [
            f"network.engine = {self.choice(['fast', 'brian'])!r}",
            "network.schedule = ['start', 'thresholds', 'synapses', 'groups', 'resets', 'end']",
            "network.plan(CONSTANTS)",
            "network.set_state(network.state())",
        ]
        if cells.kind == "lgn":
            edits += [f"lgn.show({self.stimulus()})"] * 4
        else:
            edits += [
                f"{group}.state_updater.active = {self.chance(0.3)}",
                f"{group}.state_updater.when = {self.choice(['after_start', 'after_resets'])!r}",
                f"{group}.state_updater.method_choice = {'heun' if self.noisy else 'rk4'!r}",
            ]
        if cells.kind in ("own", "spiking"):
            edits += [f"{group}.namespace['gain'] = {self.number(0.5, 1)}"] * 2
        if cells.spiking:
            edits += [
                f"{group}.events['spike'] = 'v > 0.8'",
                f"{group}.event_codes['spike'] += '\\ndrive *= 0.9'",
            ]
        if link.source.spiking:
            delays = "0 * ms", "1.5 * ms", "'(i + j) % 4 * ms'"
            edits += [f"{synapses}.delay = {delay}" for delay in delays]
        if link.delayed:
            edits += [f"{link.name}.delay = (1 + ({synapses}.i[:] + {synapses}.j[:]) % 2) * ms"] * 3
        else:
            edits += [
                f"{synapses}.connect(i=[0, 2], j=[3, 1]); {synapses}.w[-2:] = 0.02"
                + f"; {synapses}.arbor[-2:] = 1" * bool(rule)
            ]
        if not (rule or link.delayed or link.source.spiking or link.source.kind == "conductance"):
            edits += [f"{synapses}.active = {self.chance(0.3)}"]
        if rule.startswith("Custom"):
            edits += [f"{link.name}.rule.namespace['eta'] = 0.004"] * 2
        return edits
