// The menus, and what is drawn again when one changes.

const OPTION_NAMES = [
  (number) => index.portfolios[number],
  String,
  levelName,
  (days) => counted(days, "day"),
];
// A section's drawing, what it cannot do without, and what its subject names.
const SECTIONS = {
  overview: [overviewTable, "verdicts", "level"],
  across: [acrossTable, "choice", "level"],
  ranking: [rankingTable, "failures", "case"],
  periods: [periodsTable, "failures", "case"],
  outcomes: [outcomesChart, "series", "model"],
  timeline: [timelineChart, "failures", "case"],
  zone: [zoneChart, "series", "model"],
  supervisory: [supervisoryTables, "failures", "model"],
  further: [furtherTests, "failures", "model"],
  capital: [capitalChart, "failures", "case"],
  parameters: [parameterCharts, "series", "fit"],
  residuals: [residualCharts, "series", "model"],
  tables: [storedTables, "choice", "case"],
};
const byId = (id) => document.getElementById(id);
// Until the reader picks a model, each case shows its best, but no challenger.
const state = { case: 0, model: null, zoom: null, unknown: [] };
let turns = 0;
let printable = [];

/** Every change goes through the address, and is a step in the history. */
function select(changes) {
  const address = addressOf({ ...state, ...changes });
  if (address === location.hash) return;
  document.body.setAttribute("aria-busy", "true");
  location.hash = address;
}

const choose = (model) => select({ model });
const setZoom = (zoom) => select({ zoom });

/** Change one part of the case, and keep as many of the others as exist with it. */
function change(part, value) {
  const wanted = part === 0 ? index.portfolios[value] : value;
  select({ case: nearestCase(partsOf(index.cases[state.case]).with(part, wanted), part) });
}

async function gather({ case: number, model: wanted, zoom }) {
  const [portfolio, side, level, horizon] = index.cases[number];
  const failures = await piece(`failures/${number}`);
  const models = (failures ?? []).map((row) => row.model);
  const usual = models.find((one) => !index.challengers.includes(one)) ?? models[0];
  const model = models.includes(wanted) ? wanted : usual;
  const choice = { portfolio, side, level, horizon, model };
  const series = await piece(`series/${number}/${model}`);
  const fits = [];
  for (const owner of index.owners[model] ?? []) {
    const paths = await piece(`fits/${portfolio}/${owner}`);
    if (paths?.length) fits.push({ owner, paths });
  }
  const tables = new Map();
  for (const name of index.tables) tables.set(name, await rowsOf(name, choice));
  return {
    choice,
    choose,
    zoom,
    setZoom,
    verdicts: await piece("verdicts"),
    failures,
    models,
    series,
    fits,
    tables,
    summary: tables.get("summary"),
    ranked: await rankedRows(choice),
    outcomes: series && (await piece(series.outcomes)),
    band: series?.scores && (await piece(`band/${series.scores.n}`)),
  };
}

function fillMenu(id, options, chosen) {
  const menu = byId(id);
  menu.replaceChildren(...options.map(([value, words]) => html("option", { value }, words)));
  menu.value = chosen;
  menu.disabled = options.length < 2;
}

function fillMenus({ models, choice }) {
  MENUS.forEach((id, part) => {
    const options = [...new Set(index.cases.map((other) => other[part]))];
    fillMenu(
      id,
      options.map((value) => [value, OPTION_NAMES[part](value)]),
      choice[id],
    );
  });
  const mark = (model) => (`series/${state.case}/${model}` in pieces ? "" : " (charts left out)");
  fillMenu(
    "model",
    models.map((model) => [model, index.models[model] + mark(model)]),
    choice.model,
  );
}

function draw(view) {
  const { portfolio, model } = view.choice;
  const risk = riskName(view.choice);
  const fit = [index.models[model], index.portfolios[portfolio]].filter(Boolean).join(" on ");
  const subjects = {
    level: risk,
    case: `${index.portfolios[portfolio]}: ${risk}`,
    model: `${fit}: ${risk}`,
    fit,
  };
  for (const [id, [drawing, needs, subject]] of Object.entries(SECTIONS)) {
    const place = byId(id)?.querySelector(".drawn");
    if (!place) continue;
    const boxes = () => [...place.querySelectorAll(".scroll")];
    const scrolled = boxes().map((box) => [box.scrollLeft, box.scrollTop]);
    const parts = [view[needs] ? drawing(view) : absent(LEFT_OUT)].flat().filter(Boolean);
    place.replaceChildren(html("p", { class: "subject" }, subjects[subject]), ...parts);
    sortTables(place);
    boxes().forEach((box, i) => box.scrollTo(...(scrolled[i] ?? [0, 0])));
  }
  const lacking = `These results have no ${state.unknown.join(" and no ")}, which the address names.`;
  byId("unknown").textContent = lacking;
  byId("unknown").hidden = !state.unknown.length;
}

async function show() {
  const turn = ++turns;
  Object.assign(state, selectionOf(location.hash));
  document.body.setAttribute("aria-busy", "true");
  try {
    const view = await gather(state);
    if (turn !== turns) return;
    fillMenus(view);
    byId("scripted").hidden = false;
    byId("unscripted").hidden = true;
    draw(view);
    const portfolios = await gatherForPrint({ ...state });
    if (turn === turns) printable = portfolios;
  } catch (error) {
    // The last choice's charts must not stand under this one's name.
    for (const place of document.querySelectorAll(".drawn")) place.replaceChildren();
    byId("unscripted").hidden = false;
    byId("unscripted").textContent =
      `The charts could not be drawn (${error}). Try a current browser.`;
    throw error;
  } finally {
    if (turn === turns) document.body.setAttribute("aria-busy", "false");
  }
}

MENUS.forEach((id, part) =>
  byId(id).addEventListener("change", (event) => change(part, event.target.value)),
);
byId("model").addEventListener("change", (event) => choose(Number(event.target.value)));
window.addEventListener("hashchange", show);
// A finding, or a cell of the overview, leads to its detail.
document.addEventListener("click", (event) => {
  const link = event.target.closest("#findings a, .overview a");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return;
  event.preventDefault();
  select(selectionOf(link.hash));
  byId("ranking").scrollIntoView();
});
window.addEventListener("beforeprint", () => preparePrint(printable));
window.addEventListener("afterprint", clearPrint);
matchMedia("print").addEventListener("change", ({ matches }) => matches && preparePrint(printable));
sortTables(document);
show();
