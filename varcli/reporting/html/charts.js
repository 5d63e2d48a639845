// The charts. Each takes what page.js gathered for the chosen case and model, and returns elements.

const LEFT_OUT = "This is left out to keep the file small; the Parquet files have it.";
const MOST_LABELLED = 15;
const YEAR = 250;
const SAMPLER = /_(sd|ess|median)$/;
const MOST_BAR = 6;

const kindName = (kind) => (kind ? `${kind} P&L` : "outcome");

function outcomesChart(view) {
  const { series, outcomes } = view;
  const days = summed(outcomes.days);
  if (!days.length) return absent("No forecast has an outcome yet.");
  const span = shownSpan(days, view.zoom);
  const inView = (i) => days[i] >= span[0] && days[i] <= span[1];
  const seen = (line) => line.filter((_, i) => inView(i));
  const [realized, risk] = [values(outcomes.realized), values(series.var)];
  const other = outcomes.other ? values(outcomes.other.realized) : [];
  const shortfall = series.es ? values(series.es) : [];
  const [varLine, esLine] = [risk, shortfall].map((line) => line.map((value) => -value));
  const [hits, otherHits] = [series.hits, series.otherHits].map((rows) => rows.filter(inView));
  const gains = [...seen(realized), ...otherHits.map((i) => other[i])];
  // One wild forecast must not flatten the rest.
  const lines = [...seen(varLine), ...seen(esLine)];
  const sorted = Float64Array.from(lines.filter(Number.isFinite)).sort();
  const floor = 2 * extent(gains, [0, sorted[Math.floor(0.05 * sorted.length)]])[0];
  const [low, high] = extent(gains, lines, [0]);
  const ys = padded([Math.max(low, floor), high], 0.03);
  const cut = days.filter((_, i) => inView(i) && (varLine[i] < ys[0] || esLine[i] < ys[0])).length;
  const yTicks = numberTicks(ys, 8, amount);
  const plot = timeFrame(span, { height: 340, ys, yTicks, yTitle: "gain", label: "Outcomes" });
  const stem = (day, i) =>
    inView(i) ? `M${plot.x(day).toFixed(1)} ${plot.held(0)}V${plot.held(realized[i] || 0)}` : "";
  const thickness = Math.max(0.6, Math.min(MOST_BAR, 500 / Math.max(1, seen(days).length)));
  plot.add("path", { class: "outcome", "stroke-width": thickness, d: days.map(stem).join("") });
  plot.line("es", seen(days), seen(esLine));
  plot.line("var", seen(days), seen(varLine));
  const blank = days.filter((_, i) => inView(i) && !Number.isFinite(realized[i] + risk[i]));
  const tick = (day) => `M${plot.x(day).toFixed(1)} ${plot.bottom}v-12`;
  plot.add("path", { class: "missing", d: blank.map(tick).join("") });
  const shown = (value) => (Number.isFinite(value) ? amount(value) : "none");
  const gain = (i) =>
    outcomes.other
      ? `${outcomes.kind} ${shown(realized[i])}, ${outcomes.other.kind} ${shown(other[i])}`
      : `gain ${shown(realized[i])}`;
  const describe = (i) => `${gain(i)}, VaR ${shown(risk[i])}, ES ${shown(shortfall[i])} (rounded)`;
  const mark = (kind, r, heights) => (i) => {
    const place = { cx: plot.x(days[i]), cy: plot.y(heights[i]) };
    plot.add("circle", { class: kind, r, ...place }, tip(`${date(days[i])}: ${describe(i)}`));
    return [i, heights[i]];
  };
  const marks = [...otherHits.map(mark("other-hit", 5.5, other)), ...hits.map(mark("hit", 3.4, realized))];
  zoomable(plot, view);
  const count = (rows, kind) => counted(rows.length, "hit") + (kind ? ` on ${kind} P&L` : "");
  const entries = [
    ["outcome", kindName(outcomes.kind)],
    ["var", "VaR"],
    series.es && ["es", "ES"],
    ["hit", count(hits, outcomes.kind), true],
    outcomes.other && ["other-hit", count(otherHits, outcomes.other.kind), true],
    blank.length && ["missing", `${counted(blank.length, "day")} with a figure missing`],
  ];
  const words = [
    "VaR and ES are drawn as losses, below zero, on the last day that they cover.",
    outcomes.other ? `The ${outcomes.kind} P&L is drawn, as it decides the zone.` : "",
    series.es ? "" : "This model has no ES.",
    series.var.gaps.length ? `VaR is missing on ${counted(series.var.gaps.length, "day")}.` : "",
    cut ? `On ${counted(cut, "day")} a forecast runs off the chart, as far as ${amount(low)}.` : "",
    seen(days).length < days.length ? `Only ${span.map(date).join(" to ")} is shown.` : "",
  ];
  return [
    zoomControls(days, view),
    legend(entries.filter(Boolean), readout(plot, days, describe, marks)),
    plot.root,
    note(words.join(" ")),
  ];
}

function timelineChart(view) {
  const { failures, choice, choose } = view;
  const ends = failures.flatMap((row) => summed(row.span));
  if (!ends.length) return absent("No forecast has an outcome yet.");
  const lane = failures.length > 30 ? 13 : 22;
  const names = failures.map((row) => shortened(index.models[row.model], 34));
  const left = 16 + 7.6 * Math.max(...names.map((name) => name.length));
  const datedAbove = failures.length > 30;
  const height = (datedAbove ? 48 : 32) + lane * failures.length;
  const plot = timeFrame(shownSpan(ends, view.zoom), {
    height,
    ys: [0, 1],
    left,
    datedAbove,
    label: "Each model's hits over time",
  });
  failures.forEach((row, place) => {
    const top = plot.top + lane * place;
    const chosen = row.model === choice.model ? "chosen" : "";
    const click = () => choose(row.model);
    const [from, to] = summed(row.span).map(plot.x);
    if (row.span.length) {
      const box = { x: from, y: top + 1, width: to - from, height: lane - 2 };
      plot.add("rect", { class: `lane choosable ${chosen}`, click, ...box });
    }
    for (const [kind, steps] of [
      ["missing", row.missing],
      ["failure", row.hits],
    ]) {
      const marks = summed(steps).map((day) => `M${plot.x(day).toFixed(1)} ${top + 2}v${lane - 4}`);
      plot.add("path", { class: kind, d: marks.join("") });
    }
    const label = plot.text(names[place], left - 6, top + lane / 2 + 4, "end", {
      class: `choosable ${chosen}`,
      click,
    });
    label.append(tip(`${index.models[row.model]}: ${counted(row.hits.length, "hit")}`));
    plot.root.append(label);
  });
  zoomable(plot, view);
  const gaps = failures.some((row) => row.missing.length) ? [["missing", "a figure missing"]] : [];
  const hit = failures.some((row) => row.kind) ? "hit, on the P&L that decides the zone" : "hit";
  const runs =
    choice.horizon > 1
      ? "Outcomes overlap at this horizon, so even a correct model's hits come in runs."
      : "A correct model's hits are scattered.";
  return [
    legend([["failure", hit], ...gaps]),
    plot.root,
    note(
      `In the order of the ranking. ${runs} Hits that line up across models mark days that surprised them all.`,
    ),
  ];
}

function zoneChart(view) {
  const { series, outcomes, choice } = view;
  if (choice.horizon > 1) return absent("Zones exist only for a horizon of 1 day.");
  if (!series.rolling) {
    return absent(
      `This needs ${YEAR} outcomes, and there are ${outcomes.days.length}. The ranking has the zone of the whole sample.`,
    );
  }
  const counts = values(series.rolling);
  const days = summed(outcomes.days).slice(-counts.length);
  const [, yellow, red] = index.zones.find(([level]) => level === choice.level);
  const ys = [-0.5, Math.max(red + 2, 1.08 * extent(counts)[1])];
  const yTicks = numberTicks(ys, 6, whole, 1);
  const plot = timeFrame(shownSpan(days, view.zoom), {
    height: 220,
    ys,
    yTicks,
    yTitle: "exceptions",
    label: "Rolling zone",
  });
  const edges = [ys[0], yellow - 0.5, red - 0.5, ys[1]].map(plot.y);
  const zones = ["green", "yellow", "red"];
  zones.forEach((zone, i) => {
    const box = { x: 0, width: WIDE, y: edges[i + 1], height: edges[i] - edges[i + 1] };
    plot.add("rect", { class: `zone-${zone}`, ...box });
  });
  plot.line(
    "count",
    days.flatMap((day) => [day, day]).slice(1),
    counts.flatMap((n) => [n, n]).slice(0, -1),
  );
  plot.add("circle", { cx: plot.x(days.at(-1)), cy: plot.y(counts.at(-1)), r: 3 });
  zoomable(plot, view);
  const zoneOf = (count) => zones[(count >= yellow) + (count >= red)];
  const spent = zones.map(
    (zone) => `${zone} on ${counted(counts.filter((n) => zoneOf(n) === zone).length, "day")}`,
  );
  const describe = (i) => `${counted(counts[i], "exception")}, ${zoneOf(counts[i])}`;
  return [
    legend([["count", `exceptions in the last ${YEAR} days`]], readout(plot, days, describe)),
    plot.root,
    note(
      `At the end: ${describe(counts.length - 1)}. The zone was ${spent.join(", ")}. Yellow starts at ${yellow} and red at ${red}. An exception is a hit, or a day without a VaR or an outcome.${outcomes.other ? " Each count is the greater of those on actual and on hypothetical P&L." : ""}`,
    ),
  ];
}

function capitalChart({ ranked, choice, choose }) {
  const scored = ranked.filter(
    (row) => Number.isFinite(row.mean_var) && Number.isFinite(row.score),
  );
  if (!scored.length) return absent("No model has a scored forecast.");
  // A model that blew up must not squeeze the others into a corner.
  const median = (name) =>
    Float64Array.from(scored, (row) => Math.abs(row[name])).sort()[(scored.length - 1) >> 1];
  const [capital, loss] = [median("mean_var"), median("score")];
  const rows = scored.filter((row) => row.mean_var <= 10 * capital && row.score <= 10 * loss);
  const [xs, ys] = ["mean_var", "score"].map((name) =>
    padded(extent(rows.map((row) => row[name])), 0.14),
  );
  const plot = frame({
    height: 340,
    xs,
    ys,
    xTicks: numberTicks(xs, 9, amount),
    yTicks: numberTicks(ys, 6, amount),
    xTitle: "mean VaR: the capital asked for",
    yTitle: "tick loss",
    label: "Loss against capital",
  });
  const isChosen = (row) => row.model === index.models[choice.model];
  const taken = [];
  for (const row of rows.toSorted((a, b) => isChosen(b) - isChosen(a))) {
    const [cx, cy] = [plot.x(row.mean_var), plot.y(row.score)];
    const kind = row.verdict === "holds" ? "holds" : "fails";
    const click = () => choose(index.models.indexOf(row.model));
    const words = `${row.model} (${row.verdict}): mean VaR ${amount(row.mean_var)}, tick loss ${amount(row.score)}`;
    plot.add("circle", { class: `${kind} choosable`, cx, cy, r: 5, click }, tip(words));
    if (isChosen(row)) plot.add("circle", { class: "ring", cx, cy, r: 9 });
    if (!isChosen(row) && rows.length > MOST_LABELLED) continue;
    const name = shortened(row.model, 30);
    const width = 7.2 * name.length;
    const spots = [4, -9, 18].flatMap((down) => [
      [cx + 12, cy + down],
      [cx - 12 - width, cy + down],
    ]);
    const dots =
      rows.length > MOST_LABELLED
        ? []
        : rows.map((other) => [plot.x(other.mean_var) - 5, plot.y(other.score) + 4, 10]);
    const free = ([x, y]) =>
      x + width < WIDE &&
      [...taken, ...dots].every(([u, v, w]) => Math.abs(y - v) > 11 || x > u + w || u > x + width);
    const spot = spots.find(free);
    if (!spot) continue;
    taken.push([...spot, width]);
    const [anchor, across] = spot[0] > cx ? ["start", spot[0]] : ["end", spot[0] + width];
    plot.root.append(
      plot.text(name, across, spot[1], anchor, { class: isChosen(row) ? "chosen" : "" }),
    );
  }
  const far = scored.filter((row) => !rows.includes(row)).map((row) => row.model);
  return [
    legend([
      ["holds", "holds", true],
      ["fails", "does not hold", true],
    ]),
    plot.root,
    note(
      `Lower is more accurate, and further left ties up less capital. Point at a dot for its name. ${far.length ? `Off the chart, at over ten times the median: ${far.join(", ")}.` : ""}`,
    ),
  ];
}

function parameterPanel({ name, days: steps, low, high }) {
  const [days, least, most] = [summed(steps), values(low), values(high ?? low)];
  const ys = padded(extent(least, most));
  const title = shortened(name, 36);
  const plot = timeFrame(days, {
    width: 350,
    height: 150,
    ys,
    yTicks: numberTicks(ys, 4),
    title,
    left: 62,
  });
  if (days.length > 1) plot.area("range", days, least, most);
  else plot.add("circle", { class: "score", cx: plot.x(days[0]), cy: plot.y(least[0]), r: 4 });
  return plot.root;
}

function parameterCharts({ fits, choice }) {
  if (!fits.length) return absent("No estimates are stored for this model.");
  const panels = (paths) => html("div", { class: "panels" }, paths.map(parameterPanel));
  const merged = Math.max(...fits.flatMap(({ paths }) => paths.map((path) => path.merged)));
  return [
    ...fits.flatMap(({ owner, paths }) => [
      owner === choice.model
        ? null
        : note(
            `Listed under ${index.models[owner]}, with which this model shares some or all of them:`,
          ),
      panels(paths.filter((path) => !SAMPLER.test(path.name))),
      paths.some((path) => SAMPLER.test(path.name))
        ? html(
            "details",
            {},
            html("summary", {}, "Posterior deviations, medians and effective sample sizes"),
            panels(paths.filter((path) => SAMPLER.test(path.name))),
          )
        : null,
    ]),
    note(
      `The estimates at each refit, by its origin. ${merged > 1 ? `Up to ${merged} refits are drawn as one range, from their least value to their greatest.` : ""}`,
    ),
  ];
}

function qqPanel(scores, band) {
  const [low, middle, high] = [band.low, band.middle, band.high].map(values);
  const ordered = values(scores.ordered);
  const [xs, ys] = [padded(extent(middle)), padded(extent(ordered, low, high))];
  const plot = frame({
    width: 530,
    height: 340,
    xs,
    ys,
    xTicks: numberTicks(xs, 8),
    yTicks: numberTicks(ys, 8),
    title: "QQ plot",
    xTitle: "expected under the model (losses on the left)",
    yTitle: "observed score",
  });
  plot.area("band", middle, low, high);
  plot.line("reference", xs, xs);
  ordered.forEach((score, i) => {
    if (!Number.isNaN(score))
      plot.add("circle", { class: "score", cx: plot.x(middle[i]), cy: plot.y(score), r: 2.4 });
  });
  return plot.root;
}

function densityPanel({ n, counts, start, width }) {
  const heights = counts.map((count) => count / n / width);
  const [xs, ys] = [
    [start, -start],
    [0, 1.05 * extent(heights, [0.4])[1]],
  ];
  const plot = frame({
    width: 530,
    height: 340,
    xs,
    ys,
    xTicks: numberTicks(xs, 10),
    yTicks: numberTicks(ys, 6),
    title: "Density, against the standard normal",
    xTitle: "score (losses on the left)",
  });
  heights.forEach((height, i) => {
    const [x, y] = [plot.x(start + i * width), plot.y(height)];
    plot.add(
      "rect",
      { class: "bar", x, y, width: plot.x(width) - plot.x(0), height: plot.bottom - y },
      tip(counted(counts[i], "day")),
    );
  });
  const grid = Array.from({ length: 201 }, (_, i) => start * (1 - i / 100));
  plot.line(
    "reference",
    grid,
    grid.map((z) => Math.exp((-z * z) / 2) / Math.sqrt(2 * Math.PI)),
  );
  return plot.root;
}

function residualCharts({ series: { scores }, band, choice }) {
  if (choice.horizon > 1) return absent("Residuals exist only for a horizon of 1 day.");
  if (!index.hasPit)
    return absent(
      "These results have no probability transforms (the pit column). Run the experiment again to get them.",
    );
  if (!scores)
    return absent(
      "These plots need the model's distribution function (the pit column) on at least 20 days.",
    );
  const beyond = scores.n - summed(scores.counts).at(-1) - scores.below - scores.above;
  const unseen = `Not drawn, because their scores are infinite: ${counted(scores.below, "outcome")} below the model's whole range and ${whole(scores.above)} above it.`;
  return [
    scores.below + scores.above ? html("p", { class: "warned" }, unseen) : null,
    html("div", { class: "pair" }, qqPanel(scores, band), densityPanel(scores)),
    note(
      `A score is the normal quantile of the probability that the forecast gave to a lower outcome. A correct model's ${whole(scores.n)} scores are standard normal, whatever its own distribution. ` +
        "Points under the line on the left are losses larger than it expects. The band holds each point 95% of the time; the middle points are thinned. " +
        (beyond
          ? `The histogram leaves out ${counted(beyond, "score")} beyond ±${-scores.start}.`
          : ""),
    ),
  ];
}
