// Draws each chart from its data-figure attribute, in the theme's colours.

const CONFIG = { displayModeBar: false, responsive: true };
const drawn = new WeakMap();

export function drawCharts() {
  const style = getComputedStyle(document.documentElement);
  const coloured = (key, value) =>
    key.endsWith("color") && value.startsWith("var(") ? style.getPropertyValue(value.slice(4, -1)).trim() : value;
  for (const chart of document.querySelectorAll("[data-figure]")) {
    const state = document.documentElement.dataset.theme + chart.dataset.figure;
    // Redrawing under a drag would end it.
    if (drawn.get(chart) === state || document.querySelector(".dragcover")) continue;
    drawn.set(chart, state);
    const { data, layout } = JSON.parse(chart.dataset.figure, coloured);
    Plotly.react(chart, data, layout, CONFIG);
  }
}
