// A field is what one picture shows: a cell's weights in one projection, on the other sheet.

class Field {
  // `terms` are the layers to add up, each with its sign. ON minus OFF has two.
  constructor(id, title, terms, variable, outgoing) {
    Object.assign(this, { id, title, terms, variable, outgoing });
    this.layer = terms[0].layer;
    this.derived = terms.length > 1;
    this.home = outgoing ? this.layer.from : this.layer.to;
    this.sheet = outgoing ? this.layer.to : this.layer.from;
    this.staged = terms.some(({ layer }) => layer.weights[variable].length > 1);
    this.group = [this]; // the fields that share its window and its colours
  }

  // Looks up the synapses of a cell, or of one of its neurons.
  choose(cell, rank) {
    if (cell === this.cell && rank === this.rank) return;
    Object.assign(this, { cell, rank, byOther: new Map() });
    for (const term of this.terms) {
      for (const synapse of term.layer.synapses(cell, rank, this.outgoing)) {
        if (!this.byOther.has(synapse.other)) this.byOther.set(synapse.other, []);
        this.byOther.get(synapse.other).push([term, synapse]);
      }
    }
    this.centre = this.sheet.facing(this.home, cell);
    const further = (most, other) => Math.max(most, ...this.sheet.steps(other, this.centre));
    this.reach = [...this.byOther.keys()].reduce(further, 1);
  }

  // NaN where there is no synapse.
  weight(other, stage) {
    const add = (sum, [{ layer, sign }, synapse]) => sum + sign * layer.weight(synapse, this.variable, stage);
    return this.byOther.get(other)?.reduce(add, 0) ?? NaN;
  }

  // The source and the target of the synapse with `other`.
  ends(other) {
    return this.outgoing ? [this.cell, other] : [other, this.cell];
  }

  // The square round the cell that holds all its synapses, or else the whole sheet.
  frame() {
    const { sheet, centre } = this;
    const reach = Math.max(...this.group.map((field) => field.reach));
    const side = 2 * reach + 1;
    if (side >= Math.max(...sheet.shape) || side > Math.min(...sheet.shape)) return whole(sheet);
    return { row: centre[0] - reach, column: centre[1] - reach, rows: side, columns: side };
  }

  // The times and the values that a recording has of the weight with `other`, or null.
  recorded(other, recordings) {
    if (this.derived) return null;
    const [source, target] = this.ends(other);
    for (const { layer, variable, sources, targets, times, values } of recordings) {
      if (layer !== this.layer.name || variable !== this.variable) continue;
      const columns = [...sources.keys()].filter((k) => sources[k] === source && targets[k] === target);
      if (columns.length !== this.byOther.get(other).length) continue;
      const total = (_, sample) => columns.reduce((sum, k) => sum + values[sample * sources.length + k], 0);
      return { times: [...times], values: Array.from(times, total) };
    }
    return null;
  }
}

const whole = (sheet) => ({ row: 0, column: 0, rows: sheet.rows, columns: sheet.columns });

// A field for each component of each projection that reaches a population, or that leaves it.
// ON minus OFF follows each such pair.
function listFields(layers, population, outgoing) {
  const own = layers.filter((layer) => (outgoing ? layer.from : layer.to) === population);
  const plain = (layer, variable, title = layer.name) => {
    const ending = variable === "w" ? "" : `.${variable}`;
    return new Field(layer.name + ending, title + ending, [{ layer, sign: 1 }], variable, outgoing);
  };
  const lattice = ({ from }) => [from.shape, from.density, from.periodic, from.sites].join();
  return own.flatMap((layer) => {
    const stem = layer.name.replace(/_(on|off)$/, "");
    const [on, off] = ["on", "off"].map((kind) => own.find(({ name }) => name === `${stem}_${kind}`));
    if (outgoing || !on || !off || stem === layer.name || lattice(on) !== lattice(off)) {
      return Object.keys(layer.weights).map((variable) => plain(layer, variable));
    }
    if (layer === off) return [];
    const prefix = stem === "afferents" ? "" : `${stem} `;
    const pair = [plain(on, "w", `${prefix}ON`), plain(off, "w", `${prefix}OFF`)];
    for (const field of pair) field.group = pair;
    const terms = [{ layer: on, sign: 1 }, { layer: off, sign: -1 }];
    return [...pair, new Field(`${stem}_difference`, `${prefix}ON − OFF`, terms, "w", false)];
  });
}
