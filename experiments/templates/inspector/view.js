// Draws the state. `update` sets every control and picture from it, so they cannot disagree.

const map = new Picture(byId("map"));
let fields = [];
const drawn = new Map();

// Does `work` unless it was last done for the same `inputs`.
function ifChanged(work, ...inputs) {
  if (inputs.every((input, k) => input === drawn.get(work)?.[k])) return;
  drawn.set(work, inputs);
  work();
}

const pinnedField = () => fields.find(({ id }) => id === state.pin?.id);

function describeTuning(cell) {
  const tuned = state.population.tuning(cell, state.stage);
  if (!tuned) return `${state.population.name} has no orientation map.`;
  return `Prefers ${tuned.degrees.toFixed(1)}°, with selectivity ${digits(tuned.strength, 4)}`;
}

function drawPopulation() {
  const { population } = state;
  const ranks = ranksOf(population);
  const option = (_, rank) => new Option(`neuron ${rank + 1} of ${ranks}`, rank);
  byId("rank").replaceChildren(new Option("all its neurons", ""), ...Array.from({ length: ranks }, option));
  byId("rank").hidden = !ranks;
  byId("map-title").textContent = population.maps.length ? "Orientation map" : "Cells";
  byId("orientation-key").hidden = !population.maps.length;
  byId("scale").textContent =
    `${population.rows} rows (upwards) by ${population.columns} columns` +
    (population.pixelSize ? `, ${digits(population.pixelSize, 3)} mm apart` : "") +
    (population.periodic ? "; opposite edges join." : ".") +
    (layers.length ? " Light grey means no cell or no synapse." : "");
}

function drawMap() {
  const { population, stage, brightness } = state;
  const tunings = population.cells.map((cell) => population.tuning(cell, stage));
  const strengths = Float64Array.from(tunings, (tuned) => tuned?.strength).sort();
  const bright = brightness && strengths[Math.floor(0.9 * strengths.length)];
  map.show(population, whole(population), (cell) => {
    const tuned = tunings[cell];
    if (!tuned) return UNTUNED;
    const level = bright ? Math.min(tuned.strength / bright, 1) : 1;
    return HUES(tuned.degrees / 180).map((value) => value * level);
  });
  byId("orientation-key").style.maxWidth = map.canvas.style.maxWidth;
}

function makeFigures() {
  fields = listFields(layers, state.population, state.outgoing);
  for (const field of fields) {
    const figure = byId("field").content.firstElementChild.cloneNode(true);
    const canvas = figure.querySelector(".picture");
    figure.dataset.field = field.id;
    figure.querySelector("strong").textContent = field.title;
    canvas.setAttribute("aria-label", `Weights of ${field.title}; the arrow keys pin a synapse`);
    Object.assign(field, { figure, picture: new Picture(canvas) });
  }
  byId("fields").replaceChildren(...fields.map(({ figure }) => figure));
  byId("no-fields").textContent =
    fields.length ? ""
    : layers.length ? `No projection ${state.outgoing ? "leaves" : "reaches"} ${state.population.name}.`
    : "This model has no projections, and so no synapses to show.";
}

function drawField(field) {
  const { figure, layer, sheet, values } = field;
  const present = field.group.flatMap((other) => other.values).filter(Number.isFinite);
  const limit = present.reduce((most, value) => Math.max(most, Math.abs(value)), 0);
  const low = field.derived || present.some((value) => value < 0) ? -limit : 0;
  const sign = layer.inhibitory ? -1 : 1; // conductances are positive, whatever they do
  const colour = (value) => SIGNED(0.5 + (sign * value) / (2 * limit || 1));
  field.picture.show(sheet, field.frame(), (cell) => (Number.isNaN(values[cell]) ? OUTSIDE : colour(values[cell])));
  const [away, home] = state.outgoing ? ["to", "from"] : ["from", "to"];
  const count = `${field.byOther.size.toLocaleString("en")} cell${field.byOther.size === 1 ? "" : "s"}`;
  const neuron = state.rank * state.population.cells.length + state.cell;
  figure.querySelector("figcaption span").textContent =
    `${away} ${count}` +
    (field.derived ? "" : ` of ${sheet.name}`) +
    (layer.byNeuron && state.rank !== null ? `, ${home} ${state.population.name} neuron ${neuron}` : "");
  figure.classList.toggle("wide", field.picture.frame.columns >= 2 * field.picture.frame.rows);
  figure.style.maxWidth = field.picture.canvas.style.maxWidth;
  drawRamp(figure.querySelector(".ramp"), (fraction) => colour(low + fraction * (limit - low)));
  figure.querySelectorAll(".ticks span").forEach((tick, end) => {
    tick.textContent = digits(end ? limit : low, 3);
  });
}

function drawFields() {
  for (const field of fields) {
    field.choose(state.cell, state.rank);
    field.values = field.sheet.cells.map((other) => field.weight(other, state.stage));
  }
  fields.forEach(drawField);
}

function drawControls() {
  const { population, cell, rank, outgoing, stage, brightness } = state;
  const time = data.times[stage];
  const when = time === null ? "at the end" : `time ${digits(time, 5)} (${data.timeUnit})`;
  const label = `Stage ${stage + 1} of ${lastStage + 1}, ${when}`;
  byId("population").value = population.name;
  byId("rank").value = rank ?? "";
  byId(outgoing ? "outgoing" : "incoming").checked = true;
  byId("brightness").checked = brightness;
  byId("stage").value = stage;
  byId("stage").setAttribute("aria-valuetext", label);
  byId("stage-label").textContent = label;
  byId("cell").textContent = `Cell ${population.label(cell)} of ${population.name}`;
  byId("tuning").textContent = `Index ${cell}. ${describeTuning(cell)}`;
}

// `pointed` is a cell of `sheet`; it is marked wherever that place shows.
function paint(sheet, pointed) {
  const { population, cell, pin } = state;
  const pinned = pinnedField();
  const marks = (on, showsPin) => ({
    chosen: on.place(population, cell),
    pointed: sheet && on.facing(sheet, pointed),
    pinned: showsPin && on.position(pin.other),
  });
  map.paint(marks(population, pinned?.sheet === population));
  for (const field of fields) field.picture.paint(marks(field.sheet, field === pinned));
}

function update() {
  const { population, cell, rank, outgoing, stage, brightness } = state;
  ifChanged(drawPopulation, population);
  ifChanged(drawMap, population, stage, brightness);
  ifChanged(makeFigures, population, outgoing);
  ifChanged(drawFields, population, outgoing, cell, rank, stage);
  drawControls();
  drawPin(pinnedField());
  byId("tip").hidden = true;
  paint();
}
