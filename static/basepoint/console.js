// Wires a live page together. Pages are rendered on the server; the browser only patches them in.

import { enableActions } from "./actions.js";
import { drawCharts } from "./charts.js";
import { setClock, showClock } from "./clock.js";
import { enablePlayer } from "./player.js";
import { enableSound, soundNewAlarms } from "./sound.js";
import { patch } from "./patch.js";
import { address, connect, watch } from "./socket.js";

// Sorting, filtering and paging change the address, and the socket answers with the page at that address.
function go(url) {
  history.replaceState(null, "", url);
  watch();
}

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-state]");
  if (!link || event.ctrlKey || event.metaKey || document.body.dataset.connection !== "connected") return;
  event.preventDefault();
  go(link.href);
});

document.addEventListener("input", ({ target }) => {
  const table = target.dataset.filter;
  if (!table) return;
  const url = new URL(location);
  url.searchParams.delete(`${table}-page`);
  if (target.value) url.searchParams.set(`${table}-filter`, target.value);
  else url.searchParams.delete(`${table}-filter`);
  go(url);
});

document.addEventListener("themechange", drawCharts);
enableActions();
enablePlayer(go);
enableSound();
setClock();
setInterval(showClock, 200);
drawCharts();

connect((push) => {
  if (push.address !== address()) return;
  patch(document.getElementById("status"), push.status);
  setClock(push.age_ms);
  soundNewAlarms();
  if (push.main) {
    patch(document.getElementById("sections"), push.sections);
    patch(document.getElementById("main"), push.main);
    drawCharts();
  }
});
