// Colours, and pictures of cells on canvases. Rows run upwards, as in netsim's figures.
// The inspector and the report of events both use these.

const OUTSIDE = [217, 217, 217];
const UNTUNED = [150, 160, 172];

function gradient(...stops) {
  return (fraction) => {
    const place = Math.min(Math.max(fraction, 0), 1) * (stops.length - 1);
    const low = Math.min(Math.floor(place), stops.length - 2);
    return stops[low].map((value, i) => value + (stops[low + 1][i] - value) * (place - low));
  };
}

const HUES = gradient(
  [255, 0, 0], [255, 255, 0], [0, 255, 0], [0, 255, 255], [0, 0, 255], [255, 0, 255], [255, 0, 0],
);
// Blue below zero, white at zero and red above, in every picture of weights.
const SIGNED = gradient(
  [5, 48, 97], [42, 113, 178], [107, 172, 209], [194, 221, 236], [255, 255, 255],
  [251, 204, 180], [228, 128, 102], [186, 40, 50], [103, 0, 31],
);

function bitmap(canvas, rows, columns, colourAt) {
  const image = new ImageData(columns, rows);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      image.data.set([...colourAt(row, column), 255], 4 * ((rows - 1 - row) * columns + column));
    }
  }
  Object.assign(canvas, { width: columns, height: rows });
  canvas.getContext("2d").putImageData(image, 0, 0);
  return canvas;
}

function drawRamp(canvas, colours) {
  bitmap(canvas, 1, 256, (_, column) => colours(column / 255));
}

// A window on a sheet. `frame` gives its first row and column, and how many of each it shows.
class Picture {
  constructor(canvas) {
    this.canvas = canvas;
  }

  show(sheet, frame, colourOf) {
    Object.assign(this, { sheet, frame });
    this.image = bitmap(document.createElement("canvas"), frame.rows, frame.columns, (y, x) => {
      const cell = sheet.at(frame.row + y, frame.column + x);
      return cell < 0 ? OUTSIDE : colourOf(cell);
    });
    this.canvas.style.aspectRatio = `${frame.columns} / ${frame.rows}`;
    this.canvas.style.maxWidth = `${(68 * frame.columns) / frame.rows}vh`;
  }

  // The (row, column) under the pointer.
  placeOf(event) {
    const box = this.canvas.getBoundingClientRect();
    const step = (fraction, count) => Math.min(Math.max(Math.floor(fraction * count), 0), count - 1);
    return [
      this.frame.row + step((box.bottom - event.clientY) / box.height, this.frame.rows),
      this.frame.column + step((event.clientX - box.left) / box.width, this.frame.columns),
    ];
  }

  // Whether a cell lies in the window.
  contains(cell) {
    const { sheet, frame } = this;
    return sheet.position(cell).every((line, axis) => {
      const step = line - [frame.row, frame.column][axis];
      const inside = sheet.periodic ? modulo(step, sheet.shape[axis]) : step;
      return inside >= 0 && inside < [frame.rows, frame.columns][axis];
    });
  }

  // Draws the cells and marks places: a circle round `chosen`, a square round `pointed`, and a
  // yellow square round `pinned`.
  paint({ chosen, pointed, pinned }) {
    const { canvas, frame } = this;
    const box = canvas.getBoundingClientRect();
    canvas.width = Math.round(box.width * devicePixelRatio);
    canvas.height = Math.round(box.height * devicePixelRatio);
    const context = canvas.getContext("2d");
    context.imageSmoothingEnabled = false;
    context.drawImage(this.image, 0, 0, canvas.width, canvas.height);
    const side = canvas.width / frame.columns;
    const half = Math.max(side / 2, 5 * devicePixelRatio);
    const mark = (place, outline, strokes = [["#fff", 4], ["#1c2126", 2]]) => {
      if (!place) return;
      let [y, x] = [place[0] - frame.row + 0.5, place[1] - frame.column + 0.5];
      if (this.sheet.periodic) [y, x] = [modulo(y, this.sheet.rows), modulo(x, this.sheet.columns)];
      context.beginPath();
      outline(x * side, canvas.height - y * side);
      for (const [colour, width] of strokes) {
        Object.assign(context, { strokeStyle: colour, lineWidth: width * devicePixelRatio });
        context.stroke();
      }
    };
    const radius = Math.min(half + 2 * devicePixelRatio, 9 * devicePixelRatio);
    mark(chosen, (x, y) => context.arc(x, y, radius, 0, 2 * Math.PI));
    const square = (x, y) => context.rect(x - half, y - half, 2 * half, 2 * half);
    mark(pointed, square);
    mark(pinned, square, [["#1c2126", 5], ["#ffd21f", 3]]);
  }
}
