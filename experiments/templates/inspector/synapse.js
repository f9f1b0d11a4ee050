// What the page says about one synapse: in the tip beside the pointer, and in the panel of the pin.

const element = (name, textContent) => Object.assign(document.createElement(name), { textContent });

// The weight first, and then its two cells and how they lie.
function describeSynapse(field, other) {
  const { from, to } = field.layer;
  const [source, target] = field.ends(other);
  const value = field.weight(other, state.stage);
  const cells = from.distance(source, from.place(to, target));
  const distance = from.density ? `${digits(cells / from.density, 3)} sheet units` : `${digits(cells, 3)} cells`;
  const millimetres = from.pixelSize ? ` (${digits(cells * from.pixelSize, 3)} mm)` : "";
  const [first, second] = [from.tuning(source, state.stage), to.tuning(target, state.stage)];
  const turn = first && second && shortest(first.degrees - second.degrees, 180).toFixed(1);
  return [
    Number.isNaN(value) ? "No synapse" : digits(value, 7),
    `${field.derived ? field.title : from.name} ${from.label(source)} → ${to.name} ${to.label(target)}`,
    `${distance}${millimetres} apart`,
    ...(turn ? [`Preferences differ by ${turn}°`] : []),
  ];
}

function showTip(event, lines) {
  const tip = byId("tip");
  tip.replaceChildren(...lines.map((line) => element("div", line)));
  tip.hidden = false;
  const [right, bottom] = [document.documentElement.clientWidth, innerHeight];
  const beside = (at, size, room) => Math.max(at + 16 + size < room ? at + 16 : at - 16 - size, 0);
  tip.style.left = `${beside(event.clientX, tip.offsetWidth, right)}px`;
  tip.style.top = `${beside(event.clientY, tip.offsetHeight, bottom)}px`;
}

// Fills the panel. `field` is that of the pin, if there is one.
function drawPin(field) {
  byId("synapse").classList.toggle("pinned", Boolean(field));
  byId("pin-hint").hidden = Boolean(field);
  byId("pin-details").hidden = !field;
  const other = state.pin?.other;
  const lines = field ? describeSynapse(field, other) : [];
  byId("reading").replaceChildren(...lines.map((line) => element("div", line)));
  byId("pin-title").textContent = field ? `Synapse in ${field.title}` : "Synapse";
  if (!field) return;

  const { unit, learns } = field.layer;
  const exists = field.byOther.has(other);
  const [valueLabel, timeLabel] = [`weight (${unit ?? "dimensionless"})`, `time (${data.timeUnit})`];
  const values = exists && field.staged ? data.times.map((_, stage) => field.weight(other, stage)) : [];
  const recorded = exists && field.recorded(other, data.recordings);
  const course = { times: data.times, values, timeLabel, valueLabel, current: state.stage };
  showChart("course", values.length && chart(course));
  showChart("recorded", recorded && chart({ ...recorded, timeLabel: "time (s)", valueLabel }));
  const row = (kind, ...cells) => {
    const line = element("tr", "");
    line.append(...cells.map((cell) => element(kind, cell)));
    return line;
  };
  const time = (stage) => (data.times[stage] === null ? "end" : digits(data.times[stage], 7));
  byId("values").replaceChildren(
    row("th", "stage", timeLabel, valueLabel),
    ...values.map((value, stage) => row("td", stage + 1, time(stage), digits(value, 7))),
  );
  const why = learns ? "The run has kept no earlier values of it." : "It has no learning rule.";
  const inUnit = unit ? `The weight is in ${unit}. ` : "";
  byId("no-course").textContent = exists && !field.staged && !recorded ? inUnit + why : "";
  byId("follow").hidden = !exists || field.derived || !field.sheet.holds(other);
  byId("follow").textContent = `Go to its ${field.outgoing ? "target" : "source"}`;
}

function showChart(id, drawing) {
  byId(id).hidden = !drawing;
  byId(id).querySelector(".chart").replaceChildren(drawing || "");
}
