// Draws each chart from its data-figure attribute, in the theme's colours.

const CONFIG = { displayModeBar: false, responsive: true };
const drawn = new WeakMap();
let loading;

// Plotly is 5 MB, so only a page with a chart loads it.
function loadPlotly() {
  const src = document.querySelector('meta[name="plotly"]').content;
  return new Promise((onload) => document.head.append(Object.assign(document.createElement("script"), { src, onload })));
}

export async function drawCharts() {
  if (!document.querySelector("[data-figure]")) return;
  await (loading ??= loadPlotly());
  const style = getComputedStyle(document.documentElement);
  const resolve = (value) => {
    if (Array.isArray(value)) return value.map(resolve);
    return value.startsWith?.("var(") ? style.getPropertyValue(value.slice(4, -1)).trim() : value;
  };
  const coloured = (key, value) => (key.endsWith("color") || key === "colorscale" ? resolve(value) : value);
  for (const chart of document.querySelectorAll("[data-figure]")) {
    const state = document.documentElement.dataset.theme + chart.dataset.figure;
    // Redrawing under a drag would end it.
    if (drawn.get(chart) === state || document.querySelector(".dragcover")) continue;
    const isNew = !drawn.has(chart);
    drawn.set(chart, state);
    const { data, layout } = JSON.parse(chart.dataset.figure, coloured);
    Plotly.react(chart, data, layout, CONFIG);
    if (isNew) chart.on("plotly_click", follow);
  }
}

// A point's custom data is the address that it opens.
function follow({ points }) {
  const address = points.find((point) => point.customdata)?.customdata;
  if (address) location.assign(address);
}
