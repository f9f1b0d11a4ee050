// The weights of a projection, as experiments/tools/inspector/layers.py packs them.

class Layer {
  constructor(description, populations) {
    Object.assign(this, description);
    this.from = populations.get(this.source);
    this.to = populations.get(this.target);
    if (!this.starts) return;
    this.sources = new this.firsts.constructor(this.starts.at(-1));
    let slot = 0;
    this.firsts.forEach((first, run) => {
      for (let step = 0; step < this.lengths[run]; step++) this.sources[slot++] = first + step;
    });
  }

  // The synapses that reach a cell, or leave it. `rank` picks one of its neurons, or all if null.
  // Each has the `other` cell, the `slot` of its stored weight, and a `factor` to multiply that by.
  synapses(cell, rank, outgoing) {
    return this.starts ? this.listed(cell, rank, outgoing) : this.computed(cell, outgoing);
  }

  weight({ slot, factor }, variable, stage) {
    const frames = this.weights[variable];
    if (!frames.length) return factor;
    const frame = frames[Math.min(stage, frames.length - 1)];
    return factor * frame[frame.length > 1 ? slot : 0];
  }

  // From a kernel of the offset, from low-rank factors, or from both.
  computed(cell, outgoing) {
    const sheet = outgoing ? this.to : this.from;
    const synapse = (other, slot) => {
      const [source, target] = outgoing ? [cell, other] : [other, cell];
      const term = (sum, pattern, mode) => sum + pattern[target] * this.readouts[mode][source];
      return { other, slot, factor: this.patterns?.reduce(term, 0) ?? 1 };
    };
    if (!this.offsets) return sheet.cells.map(synapse);
    const [[row, column], [rows, columns]] = [sheet.position(cell), this.offsets];
    const sign = outgoing ? -1 : 1;
    return Array.from(rows, (step, slot) =>
      synapse(sheet.at(row + sign * step, column + sign * columns[slot]), slot),
    ).filter(({ other }) => other >= 0);
  }

  // From the list, which is of neurons if `byNeuron` and of cells otherwise.
  listed(cell, rank, outgoing) {
    const sizes = [this.from.cells.length, this.to.cells.length];
    const [here, there] = outgoing ? sizes : sizes.reverse();
    const one = this.byNeuron && rank !== null;
    const chosen = (index) => (one ? index === rank * here + cell : index % here === cell);
    const factor = this.byNeuron && (outgoing || !one) ? 1 / this.to.perSite : 1;
    const found = [];
    for (let target = 0; target + 1 < this.starts.length; target++) {
      if (!outgoing && !chosen(target)) continue;
      for (let slot = this.starts[target]; slot < this.starts[target + 1]; slot++) {
        const source = this.sources[slot];
        if (outgoing && !chosen(source)) continue;
        found.push({ other: (outgoing ? target : source) % there, slot, factor });
      }
    }
    return found;
  }
}
