// One analysis: its tables, what links them, and the panel that opens with a row.
const MOST_SETS = 30, SHADES = 3, SVG = "http://www.w3.org/2000/svg";

// A feature's values against the outcome. Calls, such as genotypes, are the groups if the outcome is a number.
function valuesChart({ samples, calls, unit, features, outcomes, featureOf, outcomeOf, marks, blocks }, row, name) {
  if (featureOf[row] < 0) return null;
  const own = features.subarray(featureOf[row] * samples.length, (featureOf[row] + 1) * samples.length), outcome = outcomes[outcomeOf[row]];
  const present = indicesOf(own).filter((i) => Number.isFinite(own[i] + outcome.values[i]));
  const feature = { name: unit ? `${name}, ${unit}` : name, values: own };
  if (calls && present.every((i) => [0, 1, 2].includes(own[i]))) feature.levels = present.some((i) => own[i] === 2) ? ["0", "1", "2"] : ["0", "1"];
  const [across, up] = calls && !outcome.levels ? [feature, outcome] : [outcome, feature];
  const byLevel = ({ levels, values }) => levels?.map((_, level) => present.filter((i) => values[i] === level)) ?? [present];
  const groups = byLevel(marks ?? across), sample = (i) => (blocks ? `${samples[i]} (${blocks.name} ${blocks.levels[blocks.values[i]]})` : samples[i]);
  const spread = ({ values, levels }, step) => (i) => values[i] + (levels ? 0.5 * (((i * step) % 1) - 0.5) : 0);
  const layers = groups.flatMap((members, level) => {
    const dots = {
      type: "Dots", x: members.map(spread(across, 0.618)), y: members.map(spread(up, 0.414)), size: present.length > 100 ? 3 : 5,
      label: marks ? `${marks.name}: ${marks.levels[level]}` : "", marker: marks && level ? "D" : "o",
      colour: COLOURS[level % COLOURS.length], names: members.map((i) => `${sample(i)}: ${formatted(up.values[i])}`),
    };
    const mean = members.reduce((sum, i) => sum + up.values[i], 0) / members.length;
    return across.levels && !marks && members.length ? [dots, { type: "Line", x: [level - 0.35, level + 0.35], y: [mean, mean], label: "", colour: INK, width: 2 }] : [dots];
  });
  const scale = ({ name: title, levels }, sizes) => ({
    title, headings: [], limits: levels && [-0.6, levels.length - 0.4],
    ticks: levels?.map((label, level) => [level, sizes ? `${label.slice(0, 24)} (${sizes[level].length})` : label]),
  });
  return { x: scale(across, byLevel(across)), y: scale(up), layers, height: 2.7, missing: samples.length - present.length, grouped: Boolean(across.levels && !marks) };
}

class Panel {
  constructor(study) {
    Object.assign(this, { study, node: study.root.querySelector(".panel"), plots: [] });
    addEventListener("keydown", ({ key }) => key === "Escape" && this.close());
  }

  close() {
    for (const plot of this.plots.splice(0)) plot.remove();
    this.node.hidden = true;
    this.explorer?.open(-1);
    this.explorer = null;
  }

  plot(explorer, chart, title, caption) {
    const area = element("div", "plot"), figure = element("figure", "", element("div", "frame", area), element("figcaption", "", caption));
    this.node.append(figure);
    this.plots.push(new Plot(figure, explorer, title, () => chart));
  }

  show(explorer, row) {
    for (const { panel } of Study.all) if (panel.explorer !== explorer) panel.close();
    for (const plot of this.plots.splice(0)) plot.remove();
    this.explorer = explorer;
    const cell = (name) => explorer.values(name)?.[row], title = element("h3", "", explorer.name(row)), id = explorer.columns[0].values[row];
    const find = () => explorer.root.querySelector("[aria-current]")?.scrollIntoView({ block: "center" });
    this.node.replaceChildren(element("header", "", title, button("Find in table", find, "small"), button("Close", () => this.close(), "small")));
    this.node.hidden = false;
    this.node.scrollTop = 0;
    if (Number.isFinite(cell("estimate"))) {
      const [low, high, error] = ["ci_low", "ci_high", "se"].map((name) => formatted(cell(name) ?? NaN));
      const share = +(100 * (1 - explorer.data.level)).toPrecision(6);
      const margin = low ? `, with its own ${share}% interval from ${low} to ${high}` : error && `, with a standard error of ${error}`;
      this.node.append(element("p", "", `The estimate is ${formatted(cell("estimate"))}${margin}.`));
    }
    const lead = cell("locus") ? cell("locus") + id.slice((cell("feature") ?? id).length) : id; // for the same outcome
    this.addRegion(explorer, explorer.role === "pairs" ? cell("outcome") : lead);
    if (explorer.role === "main") this.addValues(explorer, row, cell("symbol") || cell("feature") || id);
    this.node.append(...this.study.links(explorer, row));
    const filled = explorer.columns.map(({ title, numeric, values }) => [title, numeric ? formatted(values[row]) : values[row]]).filter(([, text]) => text);
    this.node.append(element("dl", "", ...filled.flatMap(([name, text]) => [element("dt", "", name), element("dd", "", text)])));
  }

  addRegion(explorer, name) {
    const owner = this.study.tables.pairs ?? explorer, chart = owner.data.regions?.find(([own]) => own === name)?.[1];
    const which = owner.role === "pairs" ? "The variants that pass this outcome's threshold" : "The strongest variants around the locus";
    if (chart) this.plot(owner, chart, `${name} region`, `${which}${chart.layers.some(({ shades }) => shades) ? ", coloured by linkage with the lead" : ""}.`);
  }

  addValues(explorer, row, name) {
    const chart = explorer.data.values && valuesChart(explorer.data.values, row, name);
    if (!chart) return this.node.append(element("p", "quiet", "This page does not hold this row's values by sample."));
    const caption = `Each sample's value, before any covariates are allowed for.${chart.grouped ? " Bars are means." : ""}`;
    this.plot(explorer, chart, `${explorer.name(row)} values`, caption + (chart.missing ? ` Missing: ${commas(chart.missing)}.` : ""));
  }
}

class Study {
  static all = [];

  static async of(root, number) {
    const study = Object.assign(new Study(), { root, tables: {} }), roots = [...root.querySelectorAll(".explorer")];
    const contents = await Promise.all(roots.map(unpacked));
    study.panel = new Panel(study);
    study.sets = contents.find(({ grouped }) => grouped);
    study.members = Study.membersOf(study.sets);
    roots.forEach((own, index) => (study.tables[own.dataset.role] = new Explorer(own, contents[index], study)));
    const { main } = study.tables;
    for (const cell of document.querySelectorAll(`[data-count-of="${number}"]`)) {
      cell.replaceChildren(button(cell.textContent, () => main.show(cell.dataset), "link"));
    }
    for (const cell of root.querySelectorAll(".loci tbody th")) {
      const row = main.columns[0].values.indexOf(cell.textContent);
      cell.replaceChildren(button(cell.textContent, () => main.open(row), "link"));
    }
    Study.all.push(study);
  }

  // Each set's features come as the steps from one to the next.
  static membersOf(sets) {
    let start = 0;
    return Array.from(sets?.sizes ?? [], (size) => {
      let feature = 0;
      return sets.steps.slice(start, (start += size)).map((step) => (feature += step));
    });
  }

  // Where a set's features rank among all. A large set would fill the strip, so its fuller places are darker.
  strip(row) {
    const { setOf, contrastOf, places, width } = this.sets, members = this.members[setOf[row]], counts = new Array(width).fill(0);
    if (!members) return "";
    for (const feature of members) if (places[contrastOf[row]][feature] >= 0) counts[places[contrastOf[row]][feature]]++;
    const svg = document.createElementNS(SVG, "svg"), most = Math.max(1, ...counts);
    const attributes = { role: "img", "aria-label": "Where its features rank", viewBox: `-1 0 ${width + 1} 9`, preserveAspectRatio: "none", class: "strip" };
    for (const [name, value] of Object.entries(attributes)) svg.setAttribute(name, value);
    for (let shade = 1; shade <= SHADES; shade++) {
      const path = svg.appendChild(document.createElementNS(SVG, "path"));
      path.setAttribute("opacity", 0.1 + (0.9 * shade) / SHADES);
      path.setAttribute("d", counts.map((count, x) => (Math.ceil((SHADES * count) / most) === shade ? `M${x} 0v9` : "")).join(""));
    }
    return svg;
  }

  // The ways from a row to the other tables.
  links(explorer, row) {
    const { main, sets, pairs } = this.tables, id = explorer.columns[0].values[row];
    const leadTo = (text, table, filters) => element("p", "", button(text, () => (this.panel.close(), table.show(filters))));
    if (explorer.role === "outcomes") return [leadTo("Show its features", main, { outcome: id })];
    if (explorer.role === "main" && pairs?.values("outcome").includes(id)) return [leadTo("Show its variants", pairs, { outcome: id })];
    if (explorer.role === "sets" && this.members[this.sets.setOf[row]]) {
      const members = { name: (sets.values("set") ?? sets.columns[0].values)[row], features: new Set(this.members[this.sets.setOf[row]]) };
      const contrast = main.values("contrast")?.find((name) => name === sets.values("contrast")?.[row]);
      return [element("p", "", this.strip(row)), leadTo("Show its features", main, { members, contrast })];
    }
    if (explorer.role !== "main" || !sets) return [];
    const contrast = main.values("contrast")?.[row], suits = (own) => !sets.values("contrast")?.includes(contrast) || sets.values("contrast")[own] === contrast;
    const own = sets.ranked().filter((set) => this.members[this.sets.setOf[set]]?.includes(main.data.features[row]) && suits(set));
    const items = own.slice(0, MOST_SETS).map((set) => {
      const name = [sets.name(set), sets.values("description")?.[set]].filter(Boolean).join(" ");
      return element("li", "", button(name, () => sets.open(set), "link"), element("small", "", ` adjusted p ${formatted(sets.adjusted.values[set])}`));
    });
    const more = own.length > MOST_SETS ? [element("li", "quiet", `and ${commas(own.length - MOST_SETS)} more`)] : [];
    return [element("h4", "", own.length ? "Its sets" : "It is in none of this page's sets."), element("ul", "", ...items, ...more)];
  }
}

function followTheme() {
  const root = document.documentElement, system = matchMedia("(prefers-color-scheme: dark)"), toggle = document.getElementById("theme");
  const use = (isDark) => {
    root.dataset.shown = isDark ? "dark" : "light";
    toggle.textContent = isDark ? "Light theme" : "Dark theme";
    for (const plot of Plot.all) plot.refresh();
  };
  toggle.addEventListener("click", () => use(root.dataset.shown !== "dark"));
  system.addEventListener("change", () => use(system.matches));
  toggle.hidden = false;
  use(system.matches);
  addEventListener("beforeprint", () => {
    use(false);
    for (const plot of window.Plotly ? Plot.all : []) plot.draw();
  });
}

async function start() {
  followTheme();
  await Promise.all([...document.querySelectorAll(".analysis")].map((root, index) => Study.of(root, index + 1)));
  document.body.dataset.tables = "ready";
  let width = innerWidth; // a phone's height changes as it scrolls
  addEventListener("resize", () => width !== (width = innerWidth) && Plot.all.forEach((plot) => plot.refresh()));
  if (Plot.all.size) await loadPlottingLibrary();
  Plot.work();
}

start();
