// Draws the charts of plots/chart.py with plotly.js. That library reads a few tags and mathematics in text, so all labels are escaped.
const THINNED_ABOVE = 4000, GRID = [260, 120], MOST_NAMES = 10, MOST_RINGS = 600, PIXELS_IN_INCH = 104, PAUSES = 6;
const INK = "#1d2733", GREY = "#7d8793", PALE = "#b9c0c8", ORANGE = "#D55E00", BLUE = "#0072B2";
const COLOURS = [ORANGE, BLUE, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", INK];
const LIGHT = { paper: "#ffffff" };
const DARK = { paper: "#14191f", [INK]: "#e3e8ee", [PALE]: "#4f5a67", [BLUE]: "#56B4E9", [ORANGE]: "#f0823c" };
const SYMBOLS = {
  o: "circle", s: "square", "^": "triangle-up", D: "diamond", v: "triangle-down", "<": "triangle-left",
  ">": "triangle-right", P: "cross", X: "x", _: "line-ew-open",
};

const escaped = (text) => String(text).replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;").replaceAll("$", "&#36;");
const picked = (values, indices) => indices.map((i) => values[i]);
const indicesOf = (values) => Array.from(values, (_, i) => i);

function wrapped(text, letters) {
  const lines = [""];
  for (const word of text.split(" ")) {
    if (lines.at(-1) && lines.at(-1).length + word.length >= letters) lines.push(word);
    else lines[lines.length - 1] += (lines.at(-1) ? " " : "") + word;
  }
  return lines.map(escaped).join("<br>");
}

function extent(values, indices) {
  let low = Infinity, high = -Infinity;
  for (const i of indices) [low, high] = [Math.min(low, values[i]), Math.max(high, values[i])];
  return [low, high];
}

// Of many points, keeps the first in each cell of a grid over what is in view.
function thinned(x, y, indices, zoom) {
  if (indices.length <= THINNED_ABOVE) return indices;
  const [[left, right], [bottom, top]] = zoom ?? [extent(x, indices), extent(y, indices)], taken = new Set();
  const inView = indices.filter((i) => x[i] >= left && x[i] <= right && y[i] >= bottom && y[i] <= top);
  if (inView.length <= THINNED_ABOVE) return inView;
  return inView.filter((i) => {
    const column = Math.round((GRID[0] * (x[i] - left)) / (right - left || 1));
    const cell = column + (GRID[0] + 1) * Math.round((GRID[1] * (y[i] - bottom)) / (top - bottom || 1));
    return !taken.has(cell) && taken.add(cell);
  });
}

// One drawing of a chart: its traces and layout, for a theme and a width.
class Drawing {
  constructor(chart, explorer, theme, width, zoom) {
    Object.assign(this, { chart, explorer, theme, width, zoom, traces: [], shapes: [], names: [] });
    for (const layer of chart.layers) this[`add${layer.type}`](layer);
  }

  colour(name) {
    return this.theme[name] ?? name;
  }

  stroke({ colour, dashes = [], width = 1 }) {
    return { color: this.colour(colour), width, dash: dashes.length ? dashes.map((n) => `${1.5 * n}px`).join(",") : "solid" };
  }

  points(x, y, indices, label, marker, nameOf, rows) {
    if (!indices.length) return;
    this.traces.push({
      type: "scatter", mode: "markers", x: picked(x, indices), y: picked(y, indices), marker,
      name: escaped(label), showlegend: Boolean(label), hoverinfo: nameOf ? "text" : "skip",
      text: nameOf && indices.map((i) => escaped(nameOf(i))), customdata: rows && indices.map(rows),
    });
  }

  rings(x, y, indices, label, size = 12) {
    this.points(x, y, indices, label, { symbol: "circle-open", size, color: this.colour(INK), line: { width: 1.3 } });
  }

  addDots(layer) {
    const { x, y, rows, names, shades } = layer, shown = thinned(x, y, indicesOf(x), this.zoom);
    const marker = { color: this.colour(layer.colour), symbol: SYMBOLS[layer.marker], size: 1.6 * layer.size };
    if (shades) {
      const colorbar = { title: { text: escaped(layer.label), side: "right" }, thickness: 10, outlinewidth: 0 };
      Object.assign(marker, { color: picked(shades, shown), cmin: 0, cmax: 1, colorscale: "Viridis", colorbar });
    }
    const nameOf = (i) => (rows?.[i] >= 0 ? this.explorer.name(rows[i]) : names[i]) + (shades ? `, r² ${shades[i].toFixed(2)}` : "");
    if (layer.hollow) this.rings(x, y, shown, layer.label);
    else if (layer.size) this.points(x, y, shown, shades ? "" : layer.label, marker, names.length ? nameOf : null, rows && ((i) => rows[i]));
    if (rows) this.rings(x, y, indicesOf(x).filter((i) => rows[i] === this.explorer.selected), "");
    for (let i = 0; i < layer.printed; i++) this.names.push({ x: x[i], y: y[i], text: names[i] });
  }

  addRowDots(layer) {
    const { explorer } = this, { x, y, pale, shows } = layer, isFinding = explorer.findingTest(), inPart = explorer.partTest();
    const known = explorer.ranked().filter((i) => !Number.isNaN(x[i] + y[i]) && (shows === "marks on cells" || inPart(i)));
    const found = known.filter(isFinding), rest = shows === "all" ? known.filter((i) => !isFinding(i)) : [];
    const add = (rows, label, marker) => this.points(x, y, rows, label, marker, (i) => explorer.hint(i), (i) => i);
    const others = thinned(x, y, rest, this.zoom);
    add(others.filter((i) => !pale?.[i]), "not a finding", { color: GREY, size: 5 });
    add(others.filter((i) => pale?.[i]), "", { color: this.colour(PALE), size: 5 });
    const mark = shows === "marks on cells" ? { color: "#fff", size: 6, line: { color: INK, width: 1 } } : { color: this.colour(ORANGE), symbol: "diamond", size: 7 };
    add(thinned(x, y, found, this.zoom), `${explorer.listName} at ${explorer.findings.level}`, mark);
    this.rings(x, y, known.filter((i) => layer.beyond[i]), "beyond the scale");
    const sought = known.filter((i) => explorer.sought.has(i)).slice(0, MOST_RINGS);
    add(sought, "your selection", { color: this.colour(BLUE), symbol: "square", size: 7 });
    const selected = known.filter((i) => i === explorer.selected);
    this.rings(x, y, selected, "", 15);
    const named = [...selected, ...(sought.length ? sought : explorer.leading(found))].slice(0, MOST_NAMES);
    if (layer.named) this.names.push(...[...new Set(named)].map((i) => ({ x: x[i], y: y[i], text: explorer.name(i) })));
  }

  addLine(layer) {
    this.traces.push({
      type: "scatter", mode: "lines", x: [...layer.x], y: [...layer.y], name: escaped(layer.label), showlegend: Boolean(layer.label),
      line: { ...this.stroke(layer), shape: { post: "hv", mid: "hvh" }[layer.steps] ?? "linear", ...(layer.filled && { width: 0 }) },
      fill: layer.filled ? "tozeroy" : "none", fillcolor: this.colour(layer.colour), hoverinfo: layer.steps && !layer.filled ? "x+y" : "skip",
    });
  }

  addGuide(layer) {
    const [own, other] = layer.upright ? "xy" : "yx";
    this.shapes.push({
      type: "line", [`${own}0`]: layer.at, [`${own}1`]: layer.at, [`${other}ref`]: "paper", [`${other}0`]: 0, [`${other}1`]: 1,
      line: this.stroke(layer), name: escaped(layer.label), showlegend: Boolean(layer.label),
    });
  }

  addStrokes(layer) {
    const along = (axis) => Array.from({ length: layer.ends.length / 4 }, (_, i) => [layer.ends[4 * i + axis], layer.ends[4 * i + 2 + axis], null]).flat();
    this.traces.push({ type: "scatter", mode: "lines", x: along(0), y: along(1), line: this.stroke(layer), showlegend: false, hoverinfo: "skip" });
  }

  addCells({ values, lines, columns, rows, reach, width, label }) {
    const grid = (cell) => lines.map((_, line) => columns.map((_, column) => cell(line, column, line * columns.length + column)));
    const dx = width / columns.length;
    this.traces.push({
      type: "heatmap", x0: dx / 2 - 0.5, dx, z: grid((l, c, i) => (Number.isNaN(values[i]) ? null : values[i])), zmin: -reach, zmax: reach,
      colorscale: [[0, "#053061"], [0.25, "#6bacd1"], [0.5, "#f7f7f7"], [0.75, "#e58368"], [1, "#67001f"]], hoverinfo: "text",
      text: grid((l, c) => escaped(`${lines[l]}, ${columns[c]}`)), customdata: grid((l, c, i) => rows[rows.length === values.length ? i : l]),
      colorbar: { title: { text: escaped(label), side: "right" }, thickness: 10, outlinewidth: 0 },
    });
    this.backdrop = this.colour(PALE);
  }

  axis(scale, pixels, range) {
    const axis = {
      title: { text: wrapped(scale.title, pixels / 6.6), standoff: 8 }, automargin: true, showgrid: false, zeroline: false, showline: true,
      linecolor: GREY, ticks: "outside", ticklen: 3, tickcolor: GREY, tickformat: { whole: ",d", large: "~s", bases: "~s" }[scale.numbers], type: "linear",
    };
    if (scale.ticks) {
      const tickvals = scale.ticks.map(([place]) => place), ticktext = scale.ticks.map(([, name]) => escaped(name));
      Object.assign(axis, { tickmode: "array", tickvals, ticktext, showticklabels: tickvals.length > 0, ...(scale.tilted && { tickangle: -90 }) });
    }
    return range ?? scale.limits ? { ...axis, range: [...(range ?? scale.limits)] } : { ...axis, autorange: true };
  }

  // Each name goes on the side towards the middle, unless an earlier one is in its way.
  placedNames(height) {
    const drawn = this.traces.filter(({ mode }) => mode === "markers"), taken = [];
    const [[left, right], [bottom, top]] = this.zoom ?? ["x", "y"].map((axis) => {
      const values = drawn.flatMap((trace) => trace[axis]);
      return extent(values, indicesOf(values));
    });
    const place = { showarrow: false, bgcolor: `${this.theme.paper}b0`, borderpad: 0 };
    return this.names.flatMap(({ x, y, text }) => {
      const shown = text.length > 22 ? `${text.slice(0, 21)}…` : text, length = 6.6 * shown.length;
      const across = ((x - left) / (right - left || 1)) * (this.width - 90), up = ((y - bottom) / (top - bottom || 1)) * (height - 110);
      const toLeft = across > this.width - 100 - length, start = toLeft ? across - length : across;
      if (taken.some(([from, to, level]) => start < to && start + length > from && Math.abs(up - level) < 13)) return [];
      taken.push([start - 6, start + length + 6, up]);
      return { x, y, text: escaped(shown), ...place, xanchor: toLeft ? "right" : "left", xshift: toLeft ? -6 : 6 };
    });
  }

  figure(heading) {
    const { chart, theme, width } = this, height = Math.round(chart.height * PIXELS_IN_INCH);
    const above = { yref: "paper", y: 1, yanchor: "bottom", showarrow: false };
    const headings = chart.x.headings.map(([x, name]) => ({ ...above, x, text: `<b>${escaped(name)}</b>` }));
    const layout = {
      width, height, margin: { l: 10, r: 10, t: (heading ? 26 : 8) + (headings.length ? 18 : 0), b: 10 }, shapes: this.shapes,
      title: { text: escaped(heading), x: 0, xref: "paper", y: 1, yanchor: "top", pad: { t: 8 }, font: { size: 12 } },
      font: { family: "Arial, Liberation Sans, sans-serif", size: 12, color: this.colour(INK) },
      paper_bgcolor: theme.paper, plot_bgcolor: this.backdrop ?? theme.paper, hovermode: "closest",
      xaxis: this.axis(chart.x, width - 90, this.zoom?.[0]), yaxis: this.axis(chart.y, height - 90, this.zoom?.[1]),
      showlegend: [...this.traces, ...this.shapes].some(({ showlegend }) => showlegend),
      legend: { orientation: "h", yref: "container", y: 0, yanchor: "bottom", x: 0, itemclick: false, itemdoubleclick: false },
      annotations: [...headings, ...this.placedNames(height)],
      dragmode: matchMedia("(pointer: coarse)").matches ? false : "zoom", // on a phone, a drag must scroll the page
    };
    return { data: this.traces, layout };
  }
}

// A figure in the page. `chartOf` gives what it should show now, if anything.
class Plot {
  static all = new Set();
  static waiting = new Set();
  static isBusy = true; // until the library is there

  constructor(figure, explorer, title, chartOf) {
    Object.assign(this, { figure, explorer, title, chartOf, area: figure.querySelector(".plot"), zoom: null });
    figure.querySelector("figcaption").append(" ", button("Save SVG", () => this.save(), "small"));
    Plot.all.add(this);
    this.refresh();
  }

  static async work() {
    Plot.isBusy = true;
    document.body.dataset.plots = "drawing";
    for (let pauses = 0; Plot.waiting.size; ) {
      const distance = ({ figure }) => Math.abs(figure.getBoundingClientRect().top - innerHeight / 3);
      const [nearest] = [...Plot.waiting].sort((a, b) => distance(a) - distance(b));
      const isFar = distance(nearest) > 1.5 * innerHeight; // such a plot can wait until the reader's own clicks are served
      if (!isFar || ++pauses % PAUSES === 0) nearest.draw();
      await new Promise((resolve) => setTimeout(resolve, isFar ? 50 : 0));
    }
    document.body.dataset.plots = "drawn";
    Plot.isBusy = false;
  }

  refresh() {
    Plot.waiting.add(this);
    this.figure.ariaBusy = "true";
    if (Plot.isBusy) return;
    Plot.isBusy = true;
    document.body.dataset.plots = "drawing";
    setTimeout(Plot.work);
  }

  remove() {
    Plot.all.delete(this);
    Plot.waiting.delete(this);
    if (this.area.on) Plotly.purge(this.area);
  }

  get followsRows() {
    return this.chartOf()?.layers.some(({ type, rows }) => type === "RowDots" || rows) ?? true;
  }

  content(theme, width, remark = "") {
    const chart = this.chartOf(), ofPart = chart.layers.some(({ type, shows }) => type === "RowDots" && shows !== "marks on cells");
    const heading = [...(ofPart ? this.explorer.chosenParts() : []), remark].filter(Boolean).join(", ");
    return new Drawing(chart, this.explorer, theme, width, this.zoom).figure(heading);
  }

  draw() {
    Plot.waiting.delete(this);
    this.figure.ariaBusy = "false";
    this.figure.hidden = !this.chartOf();
    if (this.figure.hidden) return;
    const part = this.explorer.chosenParts().join("\n");
    if (part !== this.part) [this.part, this.zoom] = [part, null]; // a zoom could hide the new part's findings
    const hasCells = this.chartOf().layers.some(({ type }) => type === "Cells"), isNew = !this.area.on;
    const width = Math.max(this.area.parentNode.clientWidth, hasCells ? 680 : 260);
    const { data, layout } = this.content(document.documentElement.dataset.shown === "dark" ? DARK : LIGHT, width);
    Plotly.react(this.area, data, layout, { displayModeBar: false, showTips: false, doubleClick: "autosize" });
    for (const svg of this.area.querySelectorAll(".main-svg")) svg.setAttribute("viewBox", `0 0 ${width} ${layout.height}`); // to scale in print
    if (!isNew) return;
    this.area.on("plotly_click", ({ points: [{ customdata }] }) => customdata >= 0 && this.explorer.open(customdata));
    this.area.on("plotly_relayout", (change) => {
      this.zoom = change["xaxis.autorange"] ? null : [this.area.layout.xaxis.range, this.area.layout.yaxis.range];
      this.refresh();
    });
  }

  async save() {
    const width = this.figure.classList.contains("whole") ? 1000 : 520, remark = this.figure.closest("[data-synthetic]") ? "synthetic data" : "";
    const figure = this.content(LIGHT, width, remark);
    const svg = await Plotly.toImage(figure, { format: "svg", width, height: figure.layout.height, imageDataOnly: true });
    download([this.explorer.data.study, this.title, ...this.explorer.chosenParts()], "svg", [svg], "image/svg+xml");
  }
}
