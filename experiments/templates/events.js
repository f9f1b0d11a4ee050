// The correlation pattern of the chosen pixel, computed from every pixel's values over the events.

const data = JSON.parse(document.getElementById("data").textContent);

function decode(text) {
  const characters = atob(text);
  const bytes = new Int8Array(characters.length);
  for (let i = 0; i < bytes.length; i++) bytes[i] = characters.charCodeAt(i);
  return bytes;
}

const traces = decode(data.traces);
let count = 0;
const cells = Int32Array.from(decode(data.mask), (inside) => (inside ? count++ : -1));
const sheet = {
  at: (row, column) =>
    row >= 0 && row < data.rows && column >= 0 && column < data.columns
      ? cells[row * data.columns + column]
      : -1,
};

function dot(first, second) {
  const { length } = data;
  let sum = 0;
  for (let i = 0; i < length; i++) sum += traces[first * length + i] * traces[second * length + i];
  return sum;
}

const norms = Float64Array.from({ length: count }, (_, cell) => Math.sqrt(dot(cell, cell)));
const canvas = document.getElementById("pattern");
const picture = new Picture(canvas);
const colourOf = (correlation) => SIGNED((correlation + 1) / 2);
let seed, pattern;

function named([row, column]) {
  return `row ${data.origin[0] + row * data.step}, column ${data.origin[1] + column * data.step}`;
}

function choose(place) {
  const chosen = sheet.at(...place);
  if (chosen < 0) return;
  seed = place;
  pattern = norms.map((norm, cell) => dot(chosen, cell) / (norm * norms[chosen]));
  const frame = { row: 0, column: 0, rows: data.rows, columns: data.columns };
  picture.show(sheet, frame, (cell) => colourOf(pattern[cell]));
  document.getElementById("seed").textContent = `Seed at ${named(seed)}`;
  point(null);
}

function point(place) {
  const cell = place ? sheet.at(...place) : -1;
  const text = cell < 0 ? "" : `Correlation ${pattern[cell].toFixed(2)} at ${named(place)}`;
  document.getElementById("pointed").textContent = text;
  picture.paint({ chosen: seed, pointed: cell < 0 ? null : place });
}

const ARROWS = { ArrowUp: [1, 0], ArrowDown: [-1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1] };

canvas.addEventListener("click", (event) => choose(picture.placeOf(event)));
canvas.addEventListener("pointermove", (event) => point(picture.placeOf(event)));
canvas.addEventListener("pointerleave", () => point(null));
canvas.addEventListener("keydown", (event) => {
  const move = ARROWS[event.key];
  if (!move) return;
  event.preventDefault();
  choose([seed[0] + move[0], seed[1] + move[1]]);
});
addEventListener("resize", () => point(null));

drawRamp(document.getElementById("ramp"), SIGNED);
choose(data.start);
