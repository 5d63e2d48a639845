// The rankings, and the stored tables for the chosen case.

const TONES = new Map([
  ["holds", "good"],
  ["green", "good"],
  ["yellow", "doubtful"],
  ["amber", "doubtful"],
  ["too few", "doubtful"],
  ["incomplete", "doubtful"],
  ["clustered", "bad"],
  ["rejected", "bad"],
  ["too many", "bad"],
  ["too low", "bad"],
  ["rejects", "bad"],
  ["fails", "bad"],
  ["red", "bad"],
]);
const PROSE = ["why", "message", "losers", "reason"];
const NAMES = ["model", "other", "period", "asset", "reference"];
const MOST_ROWS = 1500;
const opened = new Set();

function cell(value, format) {
  if (value === null || value === undefined) return "–";
  if (typeof value === "boolean") return value ? "yes" : "no";
  return typeof value === "number" ? format(value) : value;
}

/** Each column is a row's field, its title and its format. */
function table(rows, columns, { choice, choose }) {
  const numeric = columns.map(([name]) =>
    rows.some((row) => typeof row[name] === "number") ? "figure" : "",
  );
  const line = (row) => {
    const model = index.models.indexOf(row.model);
    const attributes =
      model < 0
        ? {}
        : {
            class: `choosable ${model === choice.model ? "chosen" : ""}`,
            click: () => choose(model),
          };
    const cells = columns.map(([name, , format = figure], i) => {
      const tone = /verdict|zone|result/.test(name) ? TONES.get(row[name]) : "";
      const kind = PROSE.includes(name) ? "prose" : NAMES.includes(name) ? "name" : numeric[i];
      const exact = typeof row[name] === "number" ? { "data-value": row[name] } : {};
      return html("td", { class: `${kind} ${tone ?? ""}`, ...exact }, cell(row[name], format));
    });
    return html("tr", attributes, cells);
  };
  const head = html(
    "tr",
    {},
    columns.map(([, title], i) => html("th", { class: numeric[i] }, title)),
  );
  return html(
    "div",
    { class: "scroll" },
    html("table", {}, html("thead", {}, head), html("tbody", {}, rows.map(line))),
  );
}

const withFigures = (rows, columns) =>
  columns.filter(([name]) => rows.some((row) => (row[name] ?? null) !== null));
const gapColumns = (rows) =>
  [
    ["n_stale", "stale"],
    ["n_failed", "missing"],
  ].filter(([name]) => rows.some((row) => row[name]));
const scrollNote = (rows) =>
  rows.length > 11 ? `The table scrolls: it has ${rows.length} models. ` : "";
const byRank = (score) => (a, b) =>
  (a.rank ?? Infinity) - (b.rank ?? Infinity) ||
  (a[score] ?? Infinity) - (b[score] ?? Infinity) ||
  0;

/** Each model's tests beside its losses, best first. */
async function rankedRows(choice) {
  const [coverage, losses, comparison] = await Promise.all(
    ["coverage", "losses", "comparison"].map((name) => rowsOf(name, choice)),
  );
  const rows = (coverage ?? []).map((row) => {
    const loss = losses.find(({ model }) => model === row.model);
    const compared = comparison?.find(
      (other) => other.model === row.model && other.loss === "tick",
    );
    const score = loss.tick_common ?? loss.tick;
    return { ...compared, ...loss, ...row, score };
  });
  return rows.sort(byRank("score"));
}

/** An amount with its trailing zeros, so that a column of them reads evenly. */
function even(value) {
  const size = Math.abs(value * SCALE);
  return size < 1e-4 || size >= 1000 ? amount(value) : (value * SCALE).toPrecision(4) + UNIT;
}

function rankingTable(view) {
  const { ranked, choice } = view;
  const tests =
    choice.horizon > 1
      ? [["overlap_p", "overlap p", pValue]]
      : [
          ["overall_p", "overall p", pValue],
          ["kupiec_p", "Kupiec p", pValue],
          ["independence_p", "indep. p", pValue],
          ["christoffersen_p", "joint p", pValue],
        ];
  const columns = withFigures(ranked, [
    ["rank", "rank"],
    ["model", "model"],
    ["verdict", "verdict"],
    ["hits", "hits"],
    ["expected_hits", "expected"],
    ["failure_rate", "rate", share(2)],
    ...tests,
    ["zone", "zone"],
    ["mean_var", "mean VaR", even],
    ["score", "tick loss", even],
    ["in_mcs", "near best"],
    ...(index.reference ? [["dm_p", `DM p against ${index.reference}`, pValue]] : []),
    ["es_verdict", "ES"],
  ]);
  const zone =
    choice.horizon > 1
      ? "Outcomes overlap, so the verdict rests on the overlap test alone."
      : "The zone is that of the whole sample.";
  return [
    table(ranked, [...columns, ...gapColumns(ranked)], view),
    note(
      onScreen(`${scrollNote(ranked)}Click a row to chart that model. `),
      `Only those that hold are ranked. ${zone}`,
      view.outcomes?.other ? " It is of the P&L with more hits; the tests may be of the other." : "",
    ),
  ];
}

function periodsTable(view) {
  const rows = view.tables.get("periods");
  if (!rows) return absent(LEFT_OUT);
  if (!rows.length) return absent("No period has an outcome of this portfolio.");
  const columns = withFigures(rows, [
    ["period", "period"],
    ["model", "model"],
    ["n", "days"],
    ["rank", "rank"],
    ["verdict", "verdict"],
    ["hits", "hits"],
    ["expected_hits", "expected"],
    ["failure_rate", "rate", share(2)],
    ["overall_p", "overall p", pValue],
    ["tick_common", "tick loss", even],
    ["in_mcs", "near best"],
    ["es_verdict", "ES"],
  ]);
  const spans = new Map(rows.map((row) => [row.period, `${row.period}: ${row.from} to ${row.to}`]));
  return [table(rows, columns, view), note(`${[...spans.values()].join("; ")}.`)];
}

function acrossTable(view) {
  if (!view.summary) return absent(LEFT_OUT);
  const rows = view.summary.toSorted(byRank("mean_rank"));
  const rateTest =
    view.choice.horizon > 1
      ? ["share_overlap_rejects", "overlap rejects"]
      : ["share_kupiec_rejects", "Kupiec rejects"];
  const columns = withFigures(rows, [
    ["rank", "rank"],
    ["model", "model"],
    ["share_holds", "holds on", share(0)],
    ["mean_rank", "mean rank", (rank) => rank.toFixed(1)],
    ["mean_failure_rate", "mean rate", share(2)],
    [...rateTest, share(0)],
    ["share_independence_rejects", "indep. rejects", share(0)],
    ["share_green", "green", share(0)],
    ["share_red", "red", share(0)],
  ]);
  return [
    table(rows, [...columns, ...gapColumns(rows)], view),
    note(
      onScreen(scrollNote(rows)),
      `Percentages other than the mean rate are shares of the portfolios. Only models that hold on most are ranked.`,
    ),
  ];
}

/** The chosen model's rows of a table, or undefined if the page lacks it. */
const ownRows = (view, name) =>
  view.tables.get(name)?.filter((row) => row.model === index.models[view.choice.model]);

function furtherTests(view) {
  const tests = [
    ["var_tests", "test of VaR"],
    ["es_tests", "test of ES"],
  ]
    .filter(([name]) => index.tables.includes(name))
    .map(([name, title]) => {
      const rows = ownRows(view, name)?.map(({ test, statistic, p_value, exact_p, reason }) => {
        const p = exact_p ?? p_value;
        const result = p === null ? null : p < index.significance ? "rejects" : "passes";
        return { test, statistic, p_value, exact_p, result, why: reason };
      });
      if (!rows) return absent(`${name}: ${LEFT_OUT}`);
      const columns = [
        ["test", title],
        ["statistic", "statistic"],
        ["p_value", "asymptotic p", pValue],
        ["exact_p", "exact p", pValue],
        ["result", "result"],
      ];
      return html("div", { class: "tests" }, table(rows, [...columns, ["why", "note"]], view));
    });
  return [
    ...tests,
    note(
      `One by one, these do not decide the verdict. The result is at ${levelName(index.significance)}, by the exact or simulated p-value where there is one. Among so many tests a correct model often fails one.`,
    ),
  ];
}

function storedTable(name, rows, view) {
  if (!rows) return absent(LEFT_OUT);
  if (!rows.length) return absent("This table has no rows for this choice.");
  const model = index.models[view.choice.model];
  const shown =
    rows.length > MOST_ROWS
      ? rows.filter((row) => row.model === model || row.other === model)
      : rows;
  const names = Object.keys(rows[0]).filter(
    (title) => !["side", "level", "horizon"].includes(title),
  );
  return html(
    "div",
    {},
    shown === rows ? null : note(`Of ${whole(rows.length)} rows, those of ${model}.`),
    name === "summary" ? note("Across all the portfolios.") : null,
    table(
      shown,
      names.map((title) => [title, title, title === "level" ? String : rounded]),
      view,
    ),
  );
}

function storedTables(view) {
  const folds = index.tables.map((name) => {
    const fold = html("details", {}, html("summary", {}, name));
    // Rows are made only when they are asked for: a large case has thousands.
    const fill = () => {
      if (fold.children.length === 1) fold.append(storedTable(name, view.tables.get(name), view));
      if (fold.isConnected) sortTables(fold);
    };
    fold.addEventListener("toggle", () => {
      if (!fold.open) return opened.delete(name);
      opened.add(name);
      fill();
    });
    fold.open = opened.has(name);
    if (fold.open) fill();
    return fold;
  });
  return [
    ...folds,
    note(
      `The stored columns, rounded to four digits.${index.inMoney ? "" : " Returns are decimals here, not percentages."} A dash is a figure that does not exist.`,
    ),
  ];
}
