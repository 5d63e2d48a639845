// Unpack the pieces that contents.py packed, and format figures.

const { index, pieces } = JSON.parse(document.getElementById("data").textContent);
const unpacked = new Map();

/** A piece's content, or null if it was left out. */
function piece(name) {
  if (!(name in pieces)) return null;
  if (!unpacked.has(name)) {
    const bytes = Uint8Array.from(atob(pieces[name]), (letter) => letter.charCodeAt(0));
    const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
    unpacked.set(name, new Response(stream).json());
  }
  return unpacked.get(name);
}

function summed(steps) {
  let total = 0;
  return steps.map((step) => (total += step));
}

/** A packed path's values, with NaN in its gaps. */
function values({ power, steps, gaps }) {
  const all = summed(steps).map((count) => count * 10 ** power);
  for (const gap of gaps) all[gap] = NaN;
  return all;
}

/** A table's rows for the chosen case, or null if it was left out. */
async function rowsOf(name, choice) {
  const columns = await (piece(`table/${name}/${choice.portfolio}`) ?? piece(`table/${name}`));
  if (!columns) return null;
  const titles = Object.keys(columns);
  const wanted = { ...choice, portfolio: index.portfolios[choice.portfolio] };
  const belongs = (row) =>
    ["portfolio", "side", "level", "horizon"].every((by) => (row[by] ?? wanted[by]) === wanted[by]);
  return (columns[titles[0]] ?? [])
    .map((_, row) => Object.fromEntries(titles.map((title) => [title, columns[title][row]])))
    .filter(belongs);
}

const DAY = 86400000;
const SCALE = index.inMoney ? 1 : 100;
const UNIT = index.inMoney ? "" : "%";

const date = (day) => new Date(day * DAY).toISOString().slice(0, 10);
const whole = (count) => count.toLocaleString("en-US");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const levelName = (level) => `${+(100 * level).toPrecision(10)}%`;
const riskName = ({ side, level, horizon }) =>
  `${levelName(level)} VaR, ${side}, ${counted(horizon, "day")}`;
const share = (decimals) => (value) => `${(100 * value).toFixed(decimals)}%`;
const pValue = (p) => (p < 0.0005 ? "<.001" : p.toFixed(3));

function figure(value) {
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-4 || size >= 1e15)) return (+value.toPrecision(4)).toExponential();
  return value.toLocaleString("en-US", { maximumSignificantDigits: 12 });
}

const rounded = (value) => figure(Math.abs(value) < 1000 ? +value.toPrecision(4) : value);
const amount = (value) => figure(value * SCALE) + UNIT;

/** The least and the greatest of the finite values. */
function extent(...lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of lists.flat()) {
    if (Number.isFinite(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  }
  return low <= high ? [low, high] : [0, 1];
}
