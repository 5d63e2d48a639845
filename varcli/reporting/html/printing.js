// On paper there are no menus and no scrolling: every portfolio is drawn, and wide tables are split.

const MOST_COLUMNS = 16;
const MOST_WORDY_COLUMNS = 8;
const MOST_MARKS = 26;
const MOST_PRINTED_CASES = 4;

/** A browser prints without waiting, so each portfolio's data is unpacked beforehand. */
async function gatherForPrint(state) {
  if (index.portfolios.length < 2) return [];
  const [, ...rest] = partsOf(index.cases[state.case]);
  const own = index.portfolios.map(() => []);
  index.cases.forEach(([portfolio], number) => own[portfolio].push(number));
  const likeness = (number) => partsOf(index.cases[number]).filter((part, i) => part === rest[i - 1]).length;
  const printed = (numbers) =>
    numbers.length <= MOST_PRINTED_CASES ? numbers : [numbers.toSorted((a, b) => likeness(b) - likeness(a))[0]];
  return Promise.all(own.map((numbers) => Promise.all(printed(numbers).map((number) => gather({ ...state, case: number })))));
}

function printedFindings(view) {
  const rows = byId("findings") ? (view.tables.get("findings") ?? []) : [];
  const columns = ["severity", "model", "message"].map((name) => [name, name]);
  return rows.length ? table(rows, columns, view) : null;
}

function printedPortfolio(views) {
  const labels = [...document.querySelectorAll("nav .label")].map((label) => label.cloneNode(true));
  const parts = views.flatMap((view) => {
    const { side, level, horizon, model } = view.choice;
    const title = html("h3", {}, riskName({ side, level, horizon }));
    if (!view.failures) return [title, absent(LEFT_OUT)];
    return [
      title,
      printedFindings(view),
      rankingTable(view),
      index.tables.includes("periods") ? periodsTable(view) : null,
      html("p", { class: "subject" }, `Model ${index.models[model]}`),
      view.series ? outcomesChart(view) : absent(LEFT_OUT),
      horizon === 1 && byId("supervisory") ? supervisoryTables(view) : null,
    ].flat();
  });
  const name = index.portfolios[views[0].choice.portfolio];
  return html("section", {}, html("h2", {}, `${name} `, labels), parts.filter(Boolean));
}

/** Copies of a table that each fit the page, and begin with the columns that name the row. */
function inParts(table, most, naming) {
  const count = table.tHead.rows[0].cells.length - naming;
  const parts = Math.ceil(count / (most - naming));
  return Array.from({ length: parts }, (_, part) => {
    const copy = table.cloneNode(true);
    for (const row of copy.rows) {
      [...row.cells].slice(naming).forEach((cell, i) => {
        if (Math.floor((i * parts) / count) !== part) cell.remove();
      });
    }
    return copy;
  });
}

function columnsThatFit(table) {
  if (table.closest(".crowded")) return MOST_MARKS;
  return table.closest("#tables, #reading, .overview") ? MOST_WORDY_COLUMNS : MOST_COLUMNS;
}

function clearPrint() {
  byId("printed").replaceChildren();
  for (const copies of document.querySelectorAll(".in-parts")) {
    copies.previousSibling.classList.remove("screen");
    copies.remove();
  }
}

function preparePrint(portfolios) {
  clearPrint();
  byId("printed").append(...portfolios.map(printedPortfolio));
  for (const table of document.querySelectorAll("main table")) {
    const most = columnsThatFit(table);
    const heads = [...table.tHead.rows[0].cells].map((head) => head.textContent);
    if (heads.length <= most) continue;
    const naming = 1 + Math.max(0, heads.slice(0, 4).indexOf("model"));
    table.classList.add("screen");
    table.after(html("div", { class: "paper in-parts" }, inParts(table, most, naming)));
  }
}
