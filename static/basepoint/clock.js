// Keeps the status bar's clock moving between pushes, never beyond where the market can have got to.

let receivedAt = performance.now();

export function setClock() {
  receivedAt = performance.now();
  showClock();
}

export function showClock() {
  const { now, latest, pace, zone, lastRun, nextRun } = document.getElementById("clock").dataset;
  const seconds = Math.min(Number(now) + (pace * (performance.now() - receivedAt)) / 1000, Number(latest));
  show("time", new Date(seconds * 1000).toLocaleTimeString("en-GB", { timeZone: zone }));
  show("age", lastRun ? `${duration(seconds - lastRun)} ago` : "none yet");
  show("wait", `in ${duration(nextRun - seconds)}`);
}

function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function show(name, text) {
  document.querySelector(`[data-show="${name}"]`).textContent = text;
}
