// What the pointer, the keys and the controls do to the state.

const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };
const PAGES = { PageDown: 1, PageUp: -1 };
let timer = null;

function change(changes) {
  Object.assign(state, changes);
  update();
}

function choose(population, place) {
  chooseCell(population, place);
  update();
}

function pin(field, other) {
  change({ pin: { id: field.id, other } });
  const coversPictures = getComputedStyle(byId("synapse")).position === "fixed";
  if (coversPictures) field.figure.scrollIntoView({ block: "nearest" });
}

const fieldOf = (event) => fields.find(({ picture }) => picture.canvas === event.target);

function hideTip(event) {
  if (event?.pointerType === "touch") return;
  byId("tip").hidden = true;
  paint();
}

function pointAtMap(event) {
  const { population } = state;
  const cell = population.at(...map.placeOf(event));
  if (cell < 0) return hideTip();
  if (event.buttons & 1) choose(population, population.position(cell));
  showTip(event, [`Cell ${population.label(cell)}`, describeTuning(cell)]);
  paint(population, cell);
}

function pointAtField(event) {
  const field = fieldOf(event);
  const other = field ? field.sheet.at(...field.picture.placeOf(event)) : -1;
  if (other < 0) return hideTip();
  if (event.type === "click") return pin(field, other);
  showTip(event, describeSynapse(field, other));
  paint(field.sheet, other);
}

// The cell that a key leads to. An arrow goes to the next that is `allowed` in its direction, and
// Page Down and Page Up go through those that are `wanted` in the order of their indices.
function cellByKey(key, sheet, start, allowed, wanted) {
  const [size, position] = [sheet.cells.length, sheet.position(start)];
  for (let far = 1; far < (ARROWS[key] ? Math.max(...sheet.shape) : size); far++) {
    const cell =
      ARROWS[key] ? sheet.at(...position.map((line, axis) => line + far * ARROWS[key][axis]))
      : modulo(start + far * PAGES[key], size);
    if (cell >= 0 && (ARROWS[key] ? allowed : wanted)(cell)) return cell;
  }
  return start;
}

function moveOnMap(key) {
  const { population } = state;
  const held = (cell) => population.holds(cell);
  choose(population, population.position(cellByKey(key, population, state.cell, held, held)));
}

// In a picture without the pin, the first key pins the synapse nearest to the last one.
function moveInField(key, field) {
  const { sheet, picture } = field;
  const [last, connected] = [pinnedField(), (cell) => field.byOther.has(cell)];
  if (last !== field) {
    const place = last ? sheet.place(last.sheet, state.pin.other) : field.centre;
    if (field.byOther.size) pin(field, sheet.nearest(place, connected));
  } else if (ARROWS[key] || PAGES[key]) {
    pin(field, cellByKey(key, sheet, state.pin.other, (cell) => picture.contains(cell), connected));
  }
}

function unpin() {
  if (byId("synapse").contains(document.activeElement)) pinnedField()?.picture.canvas.focus();
  change({ pin: null });
}

function pressKey(event) {
  const { key, target } = event;
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (key === "Escape") return unpin();
  const field = fieldOf(event);
  if (field && (ARROWS[key] || PAGES[key] || key === "Enter" || key === " ")) moveInField(key, field);
  else if (target === map.canvas && (ARROWS[key] || PAGES[key])) moveOnMap(key);
  else if (target === document.body && ARROWS[key]) moveOnMap(key);
  else return;
  event.preventDefault();
}

// Shows the pinned synapse from its other end.
function follow() {
  const { sheet, id } = pinnedField();
  const { cell, outgoing } = state;
  change({ population: sheet, cell: state.pin.other, rank: null, outgoing: !outgoing, pin: { id, other: cell } });
}

function setPlaying(playing) {
  clearInterval(timer);
  timer = null;
  byId("play").textContent = playing ? "Pause" : "Play";
  if (!playing) return;
  if (state.stage === lastStage) change({ stage: 0 });
  timer = setInterval(() => {
    change({ stage: state.stage + 1 });
    writeAddress();
    if (state.stage === lastStage) setPlaying(false);
  }, 450);
}

function openAddress() {
  setPlaying(false);
  readAddress();
  update();
}

map.canvas.onpointerdown = map.canvas.onpointermove = pointAtMap;
byId("fields").onpointermove = byId("fields").onclick = pointAtField;
map.canvas.onpointerleave = byId("fields").onpointerleave = hideTip;
document.onkeydown = pressKey;
byId("play").onclick = () => setPlaying(!timer);
byId("unpin").onclick = unpin;
byId("follow").onclick = follow;
byId("brightness").onchange = ({ target }) => change({ brightness: target.checked });
byId("direction").onchange = ({ target }) => change({ outgoing: target.value === "outgoing", pin: null });
byId("rank").onchange = ({ target }) => change({ rank: target.value === "" ? null : Number(target.value) });
byId("population").onchange = ({ target }) => {
  const population = populations.get(target.value);
  choose(population, population.place(state.population, state.cell));
};
byId("stage").oninput = ({ target }) => {
  setPlaying(false);
  change({ stage: target.valueAsNumber });
};
// Only at the end of a gesture, since browsers limit how often an address may change.
for (const type of ["click", "pointerup", "keyup", "change"]) document.addEventListener(type, writeAddress);
window.onpageshow = window.onhashchange = openAddress;
window.onresize = () => paint();

byId("population").append(...[...populations.keys()].map((name) => new Option(name, name)));
byId("population-choice").hidden = populations.size < 2;
byId("direction").hidden = byId("synapse").hidden = !layers.length;
byId("stages").hidden = lastStage === 0;
byId("stage").max = lastStage;
drawRamp(document.querySelector("#orientation-key .ramp"), HUES);
openAddress();
