// Arrays and sheets of cells, as experiments/tools/inspector/encoding.py packs them.

const TYPED = {
  uint8: Uint8Array,
  uint16: Uint16Array,
  int32: Int32Array,
  float32: Float32Array,
  float64: Float64Array,
};

function unpack(key, value) {
  if (value?.base64 === undefined || !value.dtype) return value;
  const text = atob(value.base64);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new TYPED[value.dtype](bytes.buffer);
}

const modulo = (value, period) => ((value % period) + period) % period;
const shortest = (step, period) => Math.min(modulo(step, period), modulo(-step, period));
const digits = (value, count) => String(Number(value.toPrecision(count)));

// A population's cells. A cell is an index, and a place is a (row, column).
class Sheet {
  constructor(description) {
    Object.assign(this, description);
    this.shape = [this.rows, this.columns];
    this.indices = new Int32Array(this.rows * this.columns).fill(-1);
    this.sites = [];
    this.indices.forEach((_, site) => {
      if (!this.mask || this.mask[site]) this.indices[site] = this.sites.push(site) - 1;
    });
    this.cells = this.sites.map((_, cell) => cell);
  }

  position(cell) {
    return [Math.floor(this.sites[cell] / this.columns), this.sites[cell] % this.columns];
  }

  label(cell) {
    return `(${this.position(cell).join(", ")})`;
  }

  // The cell at a place, or -1.
  at(row, column) {
    if (this.periodic) [row, column] = [modulo(row, this.rows), modulo(column, this.columns)];
    const inside = row >= 0 && row < this.rows && column >= 0 && column < this.columns;
    return (inside ? this.indices[row * this.columns + column] : -1) ?? -1;
  }

  // Whether the page has the synapses of a cell.
  holds(cell) {
    return cell >= 0 && (!this.held || this.held[cell] === 1);
  }

  // Where a cell of another sheet lies on this one, as netsim.Sheet.places has it.
  place(other, cell) {
    return other.position(cell).map((line, axis) => {
      const [here, there] = [this.shape[axis], other.shape[axis]];
      const scale = this.density && other.density ? this.density / other.density : here / there;
      return (line - (there - 1) / 2) * scale + (here - 1) / 2;
    });
  }

  facing(other, cell) {
    return this.place(other, cell).map((value) => Math.floor(value + 0.5 + 1e-9));
  }

  // The rows and the columns between a cell and a place.
  steps(cell, place) {
    return this.position(cell).map((value, axis) =>
      this.periodic ? shortest(value - place[axis], this.shape[axis]) : Math.abs(value - place[axis]),
    );
  }

  distance(cell, place) {
    return Math.hypot(...this.steps(cell, place));
  }

  // The cell nearest to a place among those that are `allowed`, or -1.
  nearest(place, allowed) {
    let [best, least] = [-1, Infinity];
    for (const cell of this.cells.filter(allowed)) {
      const distance = this.distance(cell, place);
      if (distance < least) [best, least] = [cell, distance];
    }
    return best;
  }

  // A cell's preference and selectivity at a stage, or null if the population has no map.
  tuning(cell, stage) {
    const z = this.maps[Math.min(stage, this.maps.length - 1)];
    if (!z) return null;
    const [x, y] = [z.real[cell], z.imaginary[cell]];
    return { degrees: modulo((Math.atan2(y, x) * 90) / Math.PI, 180), strength: Math.hypot(x, y) };
  }
}
