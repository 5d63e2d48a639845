// The days that the charts of time show, and how a reader chooses them.

const LEAST_DRAG = 6;
const NEAR_A_HIT = 9;

const dayOf = (text) => (/^\d{4}-\d\d-\d\d$/.test(text ?? "") ? Date.parse(text) / DAY : NaN);

/** The span of days to draw: the zoom, unless these days lie outside it. */
function shownSpan(days, zoom) {
  const [first, last] = extent(days);
  if (!zoom || zoom[0] > last || zoom[1] < first) return [first, last];
  return [Math.max(first, zoom[0]), Math.min(last, zoom[1])];
}

/** A pointer's place in a chart's own coordinates. */
function placeOf(plot, event) {
  const box = plot.root.getBoundingClientRect();
  return [event.clientX - box.left, event.clientY - box.top].map((at) => (at * WIDE) / box.width);
}

/** Dragging across the chart zooms in, and a double click zooms out. */
function zoomable(plot, { setZoom }) {
  const band = plot.add("rect", { class: "dragged", y: plot.top, height: plot.bottom - plot.top });
  const across = (event) => Math.max(plot.left, Math.min(plot.right, placeOf(plot, event)[0]));
  plot.root.classList.add("zoomable");
  plot.root.addEventListener("dblclick", () => setZoom(null));
  plot.root.addEventListener("pointerdown", (down) => {
    if (down.button) return;
    const ends = (event) => [across(down), across(event)].sort((a, b) => a - b);
    const drag = new AbortController();
    const during = (name, act) => window.addEventListener(name, act, { signal: drag.signal });
    const stop = () => {
      drag.abort();
      band.removeAttribute("width");
    };
    during("pointermove", (event) => {
      const [from, to] = ends(event);
      band.setAttribute("x", from);
      band.setAttribute("width", to - from);
    });
    during("pointercancel", stop);
    during("pointerup", (event) => {
      const [from, to] = ends(event);
      stop();
      if (to - from >= LEAST_DRAG) setZoom([Math.floor(plot.at(from)), Math.ceil(plot.at(to))]);
    });
  });
}

/** The same by typing dates. */
function zoomControls(days, { zoom, setZoom }) {
  const [first, last] = extent(days).map(date);
  const inputs = shownSpan(days, zoom).map((day, i) =>
    html("input", {
      type: "date",
      min: first,
      max: last,
      value: date(day),
      "aria-label": ["first day", "last day"][i],
    }),
  );
  const show = () => {
    const [from, to] = inputs.map((input) => dayOf(input.value));
    if (from <= to) setZoom([from, to]);
  };
  for (const input of inputs) input.addEventListener("keydown", ({ key }) => key === "Enter" && show());
  const every = html("button", { type: "button", click: () => setZoom(null) }, "All days");
  every.disabled = !zoom;
  return html(
    "p",
    { class: "zoom" },
    "Drag across a chart to zoom, or choose days:",
    inputs,
    html("button", { type: "button", click: show }, "Show"),
    every,
  );
}

/** A line of text about the day under the pointer. A mark, [row, height], wins if it is near. */
function readout(plot, days, describe, marks = []) {
  const output = html("output", {}, "Point at the chart for a day's figures");
  const pointed = plot.add("path", { class: "pointed" });
  const least = (items, away) => items.reduce((best, one) => (away(one) < away(best) ? one : best));
  plot.root.addEventListener("pointermove", (event) => {
    const [x, y] = placeOf(plot, event);
    const fromMark = ([i, height]) => Math.hypot(plot.x(days[i]) - x, plot.y(height) - y);
    const near = marks.filter((mark) => fromMark(mark) <= NEAR_A_HIT);
    const i = near.length
      ? least(near, fromMark)[0]
      : least([...days.keys()], (row) => Math.abs(plot.x(days[row]) - x));
    output.textContent = `${date(days[i])}: ${describe(i)}`;
    pointed.setAttribute("d", `M${plot.x(days[i]).toFixed(1)} ${plot.top}V${plot.bottom}`);
  });
  return output;
}
