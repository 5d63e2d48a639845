// A click on any table's heading sorts by it: upward, downward, and then back to the first order.

const GRAVITY = ["low", "green", "holds", "medium", "yellow", "high", "red"];
const sortedBy = new Map(); // by table, so that it lasts while the choice changes
const firstOrder = new WeakMap();

/** Its own value if it has one, else the number or the words that it shows; null if it is blank. */
function sortKey(cell) {
  const text = cell.dataset.value ?? cell.textContent.trim();
  if (text === "" || text === "–" || text === "-") return null;
  if (GRAVITY.includes(text)) return GRAVITY.indexOf(text);
  const number = Number(text.replace(/,|%$| of \d+$| days?$/g, ""));
  return Number.isNaN(number) ? text : number;
}

function inOrder(a, b) {
  if (typeof a !== typeof b) return typeof a === "number" ? -1 : 1;
  return typeof a === "number" ? a - b : a.localeCompare(b, "en", { numeric: true });
}

const nameOfTable = (table) =>
  [
    table.closest("section")?.id,
    table.closest("details")?.firstChild.textContent,
    ...[...table.tHead.rows[0].cells].slice(0, 2).map((head) => head.textContent),
  ].join("/");

function sortTable(table) {
  const [title, sign] = sortedBy.get(nameOfTable(table)) ?? [];
  const [heads, body] = [[...table.tHead.rows[0].cells], table.tBodies[0]];
  const column = heads.findIndex((head) => head.textContent === title);
  for (const head of heads) {
    head.tabIndex = 0;
    head.removeAttribute("aria-sort");
  }
  if (column < 0 && !firstOrder.has(table)) return;
  if (!firstOrder.has(table)) firstOrder.set(table, [...body.rows]);
  const rows = firstOrder.get(table).map((row) => [row, column < 0 ? 0 : sortKey(row.cells[column])]);
  rows.sort(([, a], [, b]) => (a === null || b === null ? (a === null) - (b === null) : sign * inOrder(a, b)));
  body.append(...rows.map(([row]) => row));
  heads[column]?.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
}

const sortTables = (within) => within.querySelectorAll("table").forEach(sortTable);

function sortOn({ target }) {
  const head = target.closest("thead th");
  if (!head) return;
  const table = head.closest("table");
  const next = { ascending: -1, descending: 0 }[head.getAttribute("aria-sort")] ?? 1;
  if (next) sortedBy.set(nameOfTable(table), [head.textContent, next]);
  else sortedBy.delete(nameOfTable(table));
  sortTable(table);
}

document.addEventListener("click", sortOn);
document.addEventListener("keydown", (event) => event.key === "Enter" && sortOn(event));
