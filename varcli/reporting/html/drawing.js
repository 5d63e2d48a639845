// Elements and axes. Strings only ever become text nodes, so a name is never read as markup.

const WIDE = 1080;

function filled(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child !== null));
  return element;
}

const html = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const note = (...texts) => html("p", { class: "note" }, texts);
const onScreen = (text) => html("span", { class: "screen" }, text);
const absent = (text) => html("p", { class: "absent" }, text);
const tip = (text) => svg("title", {}, text);
const shortened = (name, most) => (name.length > most ? `${name.slice(0, most - 1)}…` : name);

/** Each entry is a class, its meaning, and whether it is drawn as a dot. */
function legend(entries, ...more) {
  const items = entries.map(([kind, meaning, dot]) => {
    const mark = dot
      ? svg("circle", { class: kind, cx: 10, cy: 6, r: 4 })
      : svg("path", { class: kind, d: "M0 6H20" });
    return html("span", {}, svg("svg", { viewBox: "0 0 20 12" }, mark), meaning);
  });
  return html("div", { class: "legend" }, items, more);
}

function padded([low, high], part = 0.05) {
  const margin = (high - low) * part || Math.abs(high) * part || 1;
  return [low - margin, high + margin];
}

function numberTicks([low, high], most, format = figure, leastStep = 0) {
  const rough = (high - low) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = Math.max(leastStep, power * [1, 2, 5, 10].find((times) => times * power >= rough));
  const first = Math.ceil(low / step);
  const length = Math.min(2 * most, Math.floor(high / step) - first + 1);
  return Array.from({ length }, (_, i) => [(first + i) * step, format((first + i) * step + 0)]);
}

function dateTicks([low, high], most) {
  if (high - low < 70) return numberTicks([low, high], most / 1.5, date, 1);
  const rough = (high - low) / 30.4 / most;
  const months = [1, 2, 3, 6, 12, 24, 60, 120, 240].find((step) => step >= rough) ?? 1200;
  const ticks = [];
  const year = new Date(low * DAY).getUTCFullYear();
  for (let month = Math.floor((12 * year) / months) * months; ; month += months) {
    const day = Date.UTC(Math.floor(month / 12), month % 12) / DAY;
    if (!(day <= high)) return ticks;
    if (day >= low) ticks.push([day, date(day).slice(0, months < 12 ? 7 : 4)]);
  }
}

/** Axes and a grid, with `x` and `y` from figures to places. What is added is cut to the frame. */
function frame({ width = WIDE, height, xs, ys, xTicks, yTicks = [], xTitle, yTitle, ...options }) {
  const longest = Math.max(0, ...yTicks.map(([, text]) => text.length));
  const left = options.left ?? Math.max(36, 10 + 7.5 * longest) + (yTitle ? 20 : 0);
  const [right, top, bottom] = [
    width - 22,
    options.title || options.datedAbove ? 24 : 8,
    height - (xTitle ? 42 : 24),
  ];
  const x = (value) => left + ((value - xs[0]) / (xs[1] - xs[0])) * (right - left);
  const y = (value) => bottom - ((value - ys[0]) / (ys[1] - ys[0])) * (bottom - top);
  const text = (words, across, down, anchor, more = {}) =>
    svg("text", { x: across, y: down, "text-anchor": anchor, ...more }, words);
  const [w, h] = [right - left, bottom - top];
  const inside = svg("svg", { x: left, y: top, width: w, height: h, viewBox: [left, top, w, h] });
  const rules = [
    ...xTicks.map(([value]) => `M${x(value)} ${top}V${bottom}`),
    ...yTicks.map(([value]) => `M${left} ${y(value)}H${right}`),
  ];
  const root = svg(
    "svg",
    { viewBox: [0, 0, width, height], role: "img", "aria-label": options.label ?? options.title },
    svg("path", { class: "grid", d: rules.join("") }),
    xTicks.map(([value, words]) => text(words, x(value), bottom + 16, "middle")),
    options.datedAbove ? xTicks.map(([value, words]) => text(words, x(value), 16, "middle")) : null,
    yTicks.map(([value, words]) => text(words, left - 6, y(value) + 4, "end")),
    options.title ? text(options.title, left, 15, "start", { class: "title" }) : null,
    xTitle ? text(xTitle, left + w / 2, height - 6, "middle") : null,
    yTitle ? text(yTitle, -top - h / 2, 13, "middle", { transform: "rotate(-90)" }) : null,
    inside,
  );
  const add = (tag, attributes, ...children) =>
    inside.appendChild(svg(tag, attributes, ...children));
  // A browser drops a path with a point very far outside it.
  const held = (value) => Math.max(-1e5, Math.min(1e5, y(value))).toFixed(1);
  /** A path's text, broken where there is no value. */
  const through = (across, up) =>
    up
      .map((value, i) => {
        if (!Number.isFinite(value)) return "";
        return `${Number.isFinite(up[i - 1]) ? "L" : "M"}${x(across[i]).toFixed(1)} ${held(value)}`;
      })
      .join("");
  return {
    root,
    x,
    y,
    at: (place) => xs[0] + ((place - left) / (right - left)) * (xs[1] - xs[0]),
    left,
    right,
    top,
    bottom,
    add,
    text,
    held,
    line: (kind, across, up) => add("path", { class: kind, d: through(across, up) }),
    area(kind, across, low, high) {
      const outline = through([...across, ...across.toReversed()], [...low, ...high.toReversed()]);
      add("path", { class: kind, d: `${outline}Z` });
    },
  };
}

function timeFrame(days, options) {
  const [first, last] = extent(days);
  const margin = Math.max(0.5, 0.005 * (last - first));
  const xs = [first - margin, last + margin];
  return frame({ xs, xTicks: dateTicks(xs, (options.width ?? WIDE) / 80), ...options });
}
