// A table to search, filter, sort and download, with its plots. Labels only ever reach the page as text nodes.
// All counts and sentences come ready-made, since they cover rows that the page may not hold.
const MORE_ROWS = 200, MOST_TOLD = 8, PARTS = ["contrast", "outcome"], NAMES = ["id", "feature", "symbol", "set"];
const collator = new Intl.Collator("en", { numeric: true });
const commas = (count) => count.toLocaleString("en");
const chromosome = (name) => name.toLowerCase().replace(/^chr/, "");

// Three significant digits: the rule of `number` in report/table.py.
function formatted(value) {
  const size = Math.abs(value);
  if (Number.isNaN(value)) return "";
  if (size === Infinity) return value > 0 ? "∞" : "−∞";
  let shown = Number.isInteger(value) || size >= 99.95 ? value.toFixed(0) : value.toPrecision(3);
  if (size && (size < 1e-4 || size >= 1e9)) shown = value.toExponential(2).replace("+", "");
  return shown.replaceAll("-", "−");
}

// Every digit, as Python spells it in results.tsv.
function spelled(value, isWhole) {
  const size = Math.abs(value);
  if (Number.isNaN(value)) return "";
  if (size === Infinity) return value > 0 ? "inf" : "-inf";
  if (size && (size < 1e-4 || size >= 1e16)) return value.toExponential().replace(/(?<=e[+-])\d$/, "0$&");
  return Number.isInteger(value) && !isWhole ? `${Object.is(value, -0) ? "-0" : value}.0` : String(value);
}

class Explorer {
  constructor(root, data, study) {
    Object.assign(this, { root, data, study, role: root.dataset.role, selected: -1, sought: new Set(), members: null });
    this.columns = data.columns.map((column) => ({ ...column, key: column.name }));
    this.rows = indicesOf(this.columns[0].values);
    this.order = { key: data.grouped ? null : "", descending: false }; // "" is the chosen list's p-value, null the page's order
    for (const part of PARTS) {
      const names = new Set(this.values(part));
      this.control(part)?.append(...(part === "outcome" ? [...names].sort(collator.compare) : [...names]).map((name) => new Option(name, name)));
    }
    if (!data.directions?.some(Boolean)) this.control("direction")?.parentNode.remove();
    if (!data.locations) this.control("region")?.parentNode.remove();
    for (const bar of root.querySelectorAll(".controls")) {
      bar.addEventListener("input", () => this.restart());
      bar.hidden = false;
    }
    this.control("more").addEventListener("click", () => this.draw(this.limit + MORE_ROWS));
    this.control("download").addEventListener("click", () => this.download());
    this.control("members").addEventListener("click", () => this.show({}));
    this.restart();
    for (const figure of study.root.querySelectorAll(`figure[data-of=${this.role}]`)) {
      const charts = data.plots[figure.dataset.kind];
      new Plot(figure, this, figure.dataset.kind, () => charts[""] ?? this.variant(charts));
    }
  }

  control(name) {
    return this.root.querySelector(`[name=${name}]`);
  }

  chosen(name) {
    return this.control(name)?.value.trim() ?? "";
  }

  values(name) {
    return this.columns.find((column) => column.name === name)?.values;
  }

  say(what, text) {
    const node = this.root.querySelector(`[data-say=${what}]`);
    if (node && node.textContent !== text) node.textContent = text; // or a screen reader would say it again
  }

  get findings() {
    return this.data.procedures[this.chosen("procedure")]?.levels[this.chosen("level")];
  }

  get listName() {
    return `finding of ${this.data.procedures[this.chosen("procedure")].title.replace(/ \(.*/, "")}`;
  }

  get adjusted() {
    const column = this.columns.find(({ name }) => name === `p_${this.chosen("procedure")}`);
    return column && { ...column, key: "", title: "Adjusted p" };
  }

  chosenParts() {
    return PARTS.map((part) => this.control(part)?.value).filter(Boolean);
  }

  // Some plots are made for each of the first lists, contrasts and outcomes.
  variant(charts) {
    const names = Object.keys(this.data.procedures), list = names.slice(0, 3).find((name) => name === this.chosen("procedure"));
    return charts[`${list ?? names[0]}:${this.chosenParts()[0] ?? ""}`];
  }

  name(row) {
    const symbol = this.values("symbol")?.[row], parts = PARTS.map((part) => this.values(part)?.[row]).filter(Boolean);
    return symbol ? [symbol, ...parts].join(":") : this.columns[0].values[row];
  }

  hint(row) {
    return `${this.name(row)}, adjusted p ${formatted(this.adjusted.values[row])}`;
  }

  // Of findings in loci, only the leads are named.
  leading(found) {
    const loci = this.values("locus"), ids = this.values("feature") ?? this.columns[0].values;
    return loci?.some(Boolean) ? found.filter((row) => loci[row] === ids[row]) : found;
  }

  findingTest() {
    const values = this.adjusted?.values, level = this.findings?.level;
    return (row) => values?.[row] <= level;
  }

  partTest() {
    const tests = PARTS.filter((part) => this.control(part)?.value).map((part) => [this.values(part), this.control(part).value]);
    return (row) => tests.every(([values, name]) => values[row] === name);
  }

  // Takes `7`, `chr7:5,000,000-6,000,000` or `7:5-6Mb`.
  regionTest() {
    const text = this.chosen("region").replace(/[,\s]/g, ""), found = /^([^:]+)(?::([\d.]+)([km]b?)?[-–]([\d.]+)([km]b?)?)?$/i.exec(text);
    this.control("region")?.setCustomValidity(text && !found ? "Write a region as 7:5000000-6000000." : "");
    if (!found) return () => !text;
    const [, name, from = 0, fromUnit, to = Infinity, toUnit] = found, [regions, positions] = this.data.locations;
    const bases = (number, unit) => number * ({ k: 1e3, m: 1e6 }[unit?.[0].toLowerCase()] ?? 1);
    const [low, high] = [bases(from, fromUnit ?? (+from <= +to ? toUnit : "b")), bases(to, toUnit)];
    return (row) => chromosome(regions[row]) === chromosome(name) && positions[row] >= low && positions[row] <= high;
  }

  filterTest() {
    const sign = Number(this.chosen("direction")), least = Number(this.chosen("effect")), estimates = this.values("estimate");
    const tests = [this.partTest(), this.regionTest()];
    if (this.control("only")?.checked) tests.push(this.findingTest());
    if (sign) tests.push((row) => this.data.directions[row] === sign);
    if (least) tests.push((row) => Math.abs(estimates[row] - (this.values("null_value")?.[row] ?? this.data.nullValue ?? 0)) >= least);
    if (this.members) tests.push((row) => this.members.features.has(this.data.features[row]));
    return (row) => tests.every((test) => test(row));
  }

  // Returns each matching row's rank, 0 if it matches exactly, and the terms that match nothing.
  search() {
    const typed = this.chosen("search");
    if (!typed) return null;
    if (!this.byName) this.index();
    const isKnown = (term) => this.byName.has(term.toLowerCase());
    const within = (term) => this.rows.filter((row) => this.texts[row].includes(term));
    const split = (text, marks) => text.split(marks).map((term) => term.trim().replace(/^"(.*)"$/, "$1")).filter(Boolean);
    const terms = split(typed, /[\n\t]/)
      .flatMap((line) => (isKnown(line) ? [line] : split(line, /[,;]/)))
      .flatMap((term) => (isKnown(term) || !split(term, /\s/).some(isKnown) || within(term.toLowerCase()).length ? [term] : split(term, /\s/)));
    const ranks = new Map(), lacking = [];
    for (const term of terms) {
      const exact = this.byName.get(term.toLowerCase()) ?? [], why = exact.length ? undefined : this.leftOut.get(term.toLowerCase());
      const partial = terms.length > 1 && (exact.length || why) ? [] : within(term.toLowerCase()); // a list of IDs means those IDs
      for (const row of partial) if (!ranks.has(row)) ranks.set(row, 1);
      for (const row of exact) ranks.set(row, 0);
      if (why || !(exact.length || partial.length)) lacking.push([term, why]);
    }
    return { ranks, lacking };
  }

  // An ID is also known without its version, as ENSG00000141510.17 is.
  index() {
    const forms = (name) => new Set([name.toLowerCase(), name.toLowerCase().replace(/^(ens[a-z]*\d+)\.\d+$/, "$1")]);
    const texts = this.columns.filter(({ numeric }) => !numeric), named = texts.filter(({ name }) => NAMES.includes(name) || name === texts[0].name);
    this.texts = this.rows.map((row) => texts.map(({ values }) => values[row]).join("\n").toLowerCase());
    [this.byName, this.leftOut] = [new Map(), new Map()];
    for (const row of this.rows) {
      for (const name of new Set(named.flatMap(({ values }) => [...forms(values[row])]))) {
        if (!this.byName.has(name)) this.byName.set(name, []);
        this.byName.get(name).push(row);
      }
    }
    for (const [reason, names] of Object.entries(this.data.leftOut?.names ?? {})) {
      for (const name of names) for (const form of forms(name)) this.leftOut.set(form, reason);
    }
  }

  sorted(rows, { key, descending }) {
    const column = key === "" ? this.adjusted : this.columns.find((own) => own.key === key);
    if (!column) return rows;
    const { values, numeric } = column, sign = descending ? -1 : 1, compare = numeric ? (a, b) => (a > b) - (a < b) : collator.compare;
    const empty = (value) => value === "" || Number.isNaN(value); // last, in either direction
    return [...rows].sort((a, b) => empty(values[a]) - empty(values[b]) || sign * compare(values[a], values[b]));
  }

  ranked() {
    return (this.ranking ??= this.sorted(this.rows, { key: "" }));
  }

  restart() {
    const found = this.search(), passes = this.filterTest();
    const rows = this.sorted(this.rows.filter((row) => (!found || found.ranks.has(row)) && passes(row)), this.order);
    this.matching = found ? rows.sort((a, b) => found.ranks.get(a) - found.ranks.get(b)) : rows;
    this.sought = new Set(found || this.members ? this.matching : []);
    this.ranking = null;
    this.say("lacking", found ? this.explained(found, found.ranks.size - rows.length) : "");
    this.control("members").hidden = !this.members;
    this.control("members").textContent = `In the set ${this.members?.name} ✕`;
    this.draw(this.data.atOnce);
    this.root.querySelector(".scroll").scrollTop = 0;
    this.replot();
  }

  replot() {
    for (const plot of Plot.all) if (plot.explorer === this && plot.followsRows) plot.refresh();
  }

  explained({ lacking }, hidden) {
    const absent = lacking.filter(([, why]) => !why).map(([term]) => term), reasons = new Map();
    const some = (terms) => terms.slice(0, MOST_TOLD).join(", ") + (terms.length > MOST_TOLD ? ` and ${terms.length - MOST_TOLD} more` : "");
    for (const [term, why] of lacking) if (why) reasons.set(why, [...(reasons.get(why) ?? []), term]);
    const lines = [...reasons].map(([why, terms]) => `Not tested: ${some(terms)}, left out among the ${why.replaceAll("`", "")}.`);
    const where = this.rows.length < this.data.total ? "this page" : "the results";
    if (absent.length) lines.push(`Not in ${where}: ${some(absent)}.${this.data.leftOut?.unnamed ?? ""}`);
    if (hidden) lines.push(`The filters hide ${commas(hidden)} matching row${hidden === 1 ? "" : "s"}.`);
    return lines.join(" ");
  }

  draw(limit) {
    this.limit = limit;
    const { findings, adjusted, matching } = this, isFinding = this.findingTest(), borderline = new Set(findings?.borderline);
    const [id, ...others] = this.columns.filter((column, index) => column.main || !index || this.control("all").checked);
    const columns = adjusted ? [adjusted, ...others] : others, shown = matching.slice(0, limit), leads = this.data.grouped && this.values("lead");
    const lines = (this.selected < 0 || shown.includes(this.selected) || !this.isPinned ? shown : [this.selected, ...shown]).map((row) => {
      const label = element("th", "", button(id.values[row], () => {}, "link")), verdict = element("td", "verdict");
      label.scope = "row";
      if (leads?.[row] && leads[row] !== (this.values("set") ?? id.values)[row] && this.order.key === null) label.className = "led";
      if (isFinding(row)) verdict.append(element("b", "", "finding"));
      if (borderline.has(row)) verdict.append(element("i", "", "could flip"));
      const cells = columns.map(({ numeric, values }) => (numeric ? element("td", "number", formatted(values[row])) : element("td", "text", values[row])));
      if (this.data.grouped) cells.splice(1, 0, element("td", "", this.study.strip(row)));
      const line = element("tr", isFinding(row) ? "found" : "", label, ...(adjusted ? [verdict] : []), ...cells);
      line.ariaCurrent = row === this.selected ? "true" : null;
      line.addEventListener("click", () => getSelection().isCollapsed && this.open(row));
      return line;
    });
    this.isPinned = false;
    const headings = columns.map((column) => this.heading(column));
    if (this.data.grouped) headings.splice(1, 0, element("th", "", "Its features, from down to up"));
    this.root.querySelector("tbody").replaceChildren(...lines);
    this.root.querySelector("thead tr").replaceChildren(this.heading(id), ...(adjusted ? [element("th", "", "Result")] : []), ...headings);
    for (const what of findings ? ["headline", "guarantee", "remarks"] : []) this.say(what, findings[what]);
    const which = matching.length < this.rows.length ? "matching row" : "row";
    const count = `Showing ${commas(shown.length)} of ${commas(matching.length)} ${which}${matching.length === 1 ? "" : "s"}.`;
    const none = this.rows.length < this.data.total ? "No row in this page matches; results.tsv has more." : "No row matches.";
    this.say("shown", matching.length ? count : none);
    this.control("more").hidden = shown.length === matching.length;
  }

  heading(column) {
    const sorted = this.order.key === column.key;
    const cell = element("th", column.numeric ? "number" : "", button(column.title, () => {
      this.order = { key: column.key, descending: sorted && !this.order.descending };
      this.restart();
      this.root.querySelector("[aria-sort] button").focus();
    }));
    cell.scope = "col";
    if (sorted) cell.ariaSort = this.order.descending ? "descending" : "ascending";
    return cell;
  }

  // Selects a row. If the table does not show it, it goes on top.
  open(row) {
    [this.selected, this.isPinned] = [row, true];
    this.draw(this.limit);
    const box = this.root.querySelector(".scroll"), line = box.querySelector("[aria-current]");
    const offset = line ? line.getBoundingClientRect().top - box.getBoundingClientRect().top : 50;
    if (offset < 30 || offset > box.clientHeight - 30) box.scrollTop += offset - 60;
    this.replot();
    if (row >= 0) this.study.panel.show(this, row);
  }

  // Clears the filters, and sets these.
  show({ members = null, ...controls }) {
    for (const name of ["search", "direction", "effect", "region", ...PARTS]) if (this.control(name)) this.control(name).value = controls[name] ?? "";
    if (controls.procedure) [this.control("procedure").value, this.control("level").value] = [controls.procedure, controls.level];
    if (this.control("only")) this.control("only").checked = Boolean(controls.procedure);
    this.members = members;
    this.restart();
    this.root.querySelector(".filters").scrollIntoView();
  }

  // Every matching row with every column, spelled as in results.tsv, under a name that says which they are.
  download() {
    const escapes = new Map(this.data.escapes), field = (label) => escapes.get(label) ?? label;
    const cells = (row) => this.columns.map(({ values, numeric, whole }) => (numeric ? spelled(values[row], whole) : field(values[row])));
    const lines = [this.columns.map(({ name }) => field(name)), ...this.matching.map(cells)];
    const name = [
      this.data.study, this.data.noun, this.control("only")?.checked ? `${this.chosen("procedure")}-${this.chosen("level")}-findings` : "",
      { 1: "up", "-1": "down" }[this.chosen("direction")] ?? "", Number(this.chosen("effect")) ? `effect-${this.chosen("effect")}` : "",
      ...this.chosenParts(), this.chosen("region").replaceAll(",", ""), this.members?.name ?? "", this.chosen("search") && "searched",
      this.rows.length < this.data.total ? "excerpt" : "",
    ];
    download(name, "tsv", lines.map((line) => `${line.join("\t")}\n`), "text/tab-separated-values");
  }
}
