// Every portfolio by every model, coloured by verdict, at the chosen side, level and horizon.

const MARKS = new Map([
  ["holds", "·"],
  ["too many", ">"],
  ["too few", "<"],
  ["clustered", "c"],
  ["rejected", "r"],
  ["incomplete", "?"],
  ["unscored", "–"],
]);
const FURTHER_MARKS = "Y, R: yellow or red zone; !: a fault in the data";
const FILLS = ["none", "good", "doubtful", "bad"];
const MOST_IN_WORDS = 7;

function overviewCell(number, [model, verdict, hits, expected, zone, fault], view, crowded) {
  const tones = [TONES.get(verdict) ?? "none", TONES.get(zone), fault && "bad"];
  const gravity = Math.max(...tones.map((tone) => FILLS.indexOf(tone)));
  const warns = zone && zone !== "green";
  const words = [verdict, warns && `${zone} zone`, fault].filter(Boolean).join(", ");
  const marks = [MARKS.get(verdict), warns && zone[0].toUpperCase(), fault && "!"];
  const [portfolio] = index.cases[number];
  const said = `${index.portfolios[portfolio]}, ${index.models[model]}: ${words}`;
  const link = html(
    "a",
    {
      href: addressOf({ case: number, model, zoom: view.zoom }),
      title: `${said}; ${counted(hits, "hit")}, ${figure(expected)} expected`,
      class: portfolio === view.choice.portfolio && model === view.choice.model ? "chosen" : "",
    },
    crowded ? marks.filter(Boolean).join("") : words,
  );
  const worse = gravity + 1 - 1 / (2 + hits / (expected || 1));
  return html("td", { class: `fill-${FILLS[gravity]}`, "data-value": worse }, link);
}

function overviewTable(view) {
  const { side, level, horizon } = view.choice;
  const cases = [...index.cases.keys()].filter((number) =>
    [side, level, horizon].every((part, i) => index.cases[number][i + 1] === part),
  );
  const cells = cases.flatMap((number) => view.verdicts[number]);
  const models = [...new Set(cells.map(([model]) => model))].sort((a, b) => a - b);
  const crowded = models.length > MOST_IN_WORDS;
  const line = (number) => {
    const own = new Map(view.verdicts[number].map((cell) => [cell[0], cell]));
    return html(
      "tr",
      {},
      html("td", { class: "name" }, index.portfolios[index.cases[number][0]]),
      models.map((model) =>
        own.has(model) ? overviewCell(number, own.get(model), view, crowded) : html("td", {}),
      ),
    );
  };
  const titles = ["portfolio", ...models.map((model) => index.models[model])];
  const head = html("tr", {}, titles.map((title) => html("th", {}, html("span", {}, title))));
  const key = [...MARKS]
    .filter(([verdict]) => cells.some((cell) => cell[1] === verdict))
    .map(([verdict, mark]) =>
      html("span", {}, html("span", { class: `swatch fill-${TONES.get(verdict) ?? "none"}` }, mark), verdict),
    );
  const others = index.portfolios.length - cases.length;
  return [
    crowded ? html("div", { class: "legend" }, key, html("span", {}, FURTHER_MARKS)) : null,
    html(
      "div",
      { class: `scroll overview ${crowded ? "crowded" : ""}` },
      html("table", {}, html("thead", {}, head), html("tbody", {}, cases.map(line))),
    ),
    note(
      "The colour is the worst of the verdict, the zone of the latest 250 days, and the data. " +
        (others ? `${counted(others, "other portfolio")} had no such forecasts. ` : ""),
      onScreen("Click a cell for its detail, or a heading to sort."),
    ),
  ];
}
