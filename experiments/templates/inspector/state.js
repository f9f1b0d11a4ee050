// The page's data, and what the reader has chosen. The choice is kept in the page's address, so it
// survives Back and a reload.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent, unpack);
const populations = new Map(data.populations.map((part) => [part.name, new Sheet(part)]));
const layers = data.layers.map((layer) => new Layer(layer, populations));
const lastStage = data.times.length - 1;

const state = {
  population: null,
  cell: 0,
  rank: null, // which of the cell's neurons, or null for all
  outgoing: false,
  stage: lastStage,
  brightness: true,
  pin: null, // the `id` of a field and the `other` cell in it
};

// How many neurons of a cell can be told apart by their synapses; 0 if they cannot.
function ranksOf(population) {
  const apart = layers.some((layer) => layer.byNeuron && [layer.from, layer.to].includes(population));
  return apart && population.perSite > 1 ? population.perSite : 0;
}

function chooseCell(population, place) {
  const cell = population.nearest(place, (cell) => population.holds(cell));
  if (population !== state.population) state.rank = null;
  if (population !== state.population || cell !== state.cell) state.pin = null;
  Object.assign(state, { population, cell });
}

function writeAddress() {
  const { population, cell, rank, outgoing, stage, brightness, pin } = state;
  const entries = { population: population.name, cell: population.position(cell) };
  if (rank !== null) entries.neuron = rank + 1;
  if (outgoing) entries.direction = "outgoing";
  if (stage !== lastStage) entries.stage = stage + 1;
  if (!brightness) entries.brightness = "off";
  if (pin) Object.assign(entries, { field: pin.id, other: pin.other });
  const hash = `#${new URLSearchParams(entries)}`.replaceAll("%2C", ",");
  if (hash !== location.hash) history.replaceState(null, "", hash);
}

// Whatever the address lacks, or has wrong, takes its usual value.
function readAddress() {
  const entries = new URLSearchParams(location.hash.slice(1));
  const index = (name, first, count) => {
    const value = /^\d+$/.test(entries.get(name)) ? entries.get(name) - first : -1;
    return value >= 0 && value < count ? value : null;
  };
  const population = populations.get(entries.get("population")) ?? populations.values().next().value;
  const place = /^\d{1,9},\d{1,9}$/.test(entries.get("cell")) && entries.get("cell").split(",").map(Number);
  chooseCell(population, place || population.shape.map((side) => side >> 1));
  state.rank = index("neuron", 1, ranksOf(population));
  state.outgoing = entries.get("direction") === "outgoing";
  state.stage = index("stage", 1, lastStage + 1) ?? lastStage;
  state.brightness = entries.get("brightness") !== "off";
  const field = listFields(layers, population, state.outgoing).find(({ id }) => id === entries.get("field"));
  const other = field ? index("other", 0, field.sheet.cells.length) : null;
  state.pin = other === null ? null : { id: field.id, other };
}
