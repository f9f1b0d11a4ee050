// A weight against time, drawn with axes.

const CHART = { width: 340, height: 220, left: 66, right: 322, top: 10, bottom: 176 };

function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

// Round numbers, from `low` or below to `high` or above.
function roundTicks(low, high) {
  if (low === high) high = low + (Math.abs(low) || 1);
  const rough = (high - low) / 4;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 2.5, 5, 10].find((factor) => factor * power >= rough * (1 - 1e-9));
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, k) => Number(((first + k) * step).toPrecision(12)));
}

function tickText(value) {
  const size = Math.abs(value);
  return size && (size < 1e-3 || size >= 1e6) ? value.toExponential() : String(value);
}

// An axis from the pixel `start` to the pixel `end` that has room for the `values`.
function axis(values, start, end) {
  const finite = values.filter(Number.isFinite);
  const extreme = (pick) => finite.reduce((a, b) => pick(a, b), finite[0] ?? 0);
  const ticks = roundTicks(extreme(Math.min), extreme(Math.max));
  return { ticks, at: (value) => start + ((end - start) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]) };
}

// If `current` is an index, each value gets a dot, and that one a large dot. A time of null stands
// for the end, which is unknown, and so is drawn apart from the axis.
function chart({ times, values, timeLabel, valueLabel, current }) {
  const { width, height, left, right, top, bottom } = CHART;
  const untimed = times.includes(null);
  const [x, y] = [axis(times, left, right - 40 * untimed), axis([0, ...values], bottom, top)];
  const across = (time) => (time === null ? right : x.at(time));
  const text = (content, attributes) => svg("text", { "text-anchor": "middle", ...attributes }, content);
  const line = (x1, y1, x2, y2, kind) => svg("line", { x1, y1, x2, y2, class: kind });
  const points = times.flatMap((time, k) => (time === null ? [] : [[x.at(time), y.at(values[k])]]));
  const dot = (time, k) =>
    svg("circle", { cx: across(time), cy: y.at(values[k]), r: k === current ? 6 : 3, class: k === current ? "current" : "" });
  return svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": `${valueLabel} against ${timeLabel}` },
    ...y.ticks.flatMap((tick) => [
      line(left - 4, y.at(tick), right, y.at(tick), "grid"),
      text(tickText(tick), { x: left - 7, y: y.at(tick), dy: 4, "text-anchor": "end", class: "y" }),
    ]),
    ...[...x.ticks, ...(untimed ? [null] : [])].flatMap((tick) => [
      line(across(tick), bottom, across(tick), bottom + 4, "axis"),
      text(tick === null ? "end" : tickText(tick), { x: across(tick), y: bottom + 18, class: "x" }),
    ]),
    line(left, bottom, x.at(x.ticks.at(-1)), bottom, "axis"),
    line(left, top, left, bottom, "axis"),
    text(timeLabel, { x: (left + right) / 2, y: height - 6, class: "name" }),
    text(valueLabel, { transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)`, class: "name" }),
    svg("polyline", { points: points.join(" ") }),
    ...(current === undefined ? [] : times.map(dot)),
  );
}
