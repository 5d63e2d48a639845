// The selection lives in the address, by name, so that reload, Back and a sent link all keep it.

const MENUS = ["portfolio", "side", "level", "horizon"];

const partsOf = ([portfolio, ...rest]) => [index.portfolios[portfolio], ...rest.map(String)];

function addressOf({ case: number, model, zoom }) {
  const query = new URLSearchParams(partsOf(index.cases[number]).map((part, i) => [MENUS[i], part]));
  if (model !== null) query.set("model", index.models[model]);
  zoom?.forEach((day, i) => query.set(["from", "to"][i], date(day)));
  return `#${query}`;
}

/** The case most like these parts, of which the one at `first` matters most. */
function nearestCase(parts, first = 0) {
  const likeness = (other) =>
    partsOf(other).reduce((sum, part, i) => sum + (part === parts[i]) * (i === first ? 9 : 1), 0);
  const scores = index.cases.map(likeness);
  return scores.indexOf(extent(scores)[1]);
}

/** What an address selects, and what it names that is not here; null for a link to a section. */
function selectionOf(hash) {
  if (hash.length > 1 && !hash.includes("=")) return null;
  const query = new URLSearchParams(hash.slice(1));
  const parts = MENUS.map((name) => query.get(name));
  const number = nearestCase(parts);
  const model = index.models.indexOf(query.get("model"));
  const zoom = ["from", "to"].map((name) => dayOf(query.get(name)));
  const found = [...partsOf(index.cases[number]), index.models[model]];
  const unknown = [...MENUS, "model"].filter((name, i) => query.has(name) && query.get(name) !== found[i]);
  return {
    case: number,
    model: model < 0 ? null : model,
    zoom: zoom[0] <= zoom[1] ? zoom : null,
    unknown: unknown.map((name) => `${name} ${query.get(name)}`),
  };
}
