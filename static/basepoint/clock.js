// Keeps the status bar's clock moving between pushes, never beyond where the market can have got to.

let receivedAt = performance.now();

export function setClock(ageMs = 0) {
  receivedAt = performance.now() - ageMs;
  showClock();
}

export function showClock() {
  const { now, latest, pace, offset, lastRun, nextRun } = document.getElementById("clock").dataset;
  const seconds = Math.min(Number(now) + (pace * (performance.now() - receivedAt)) / 1000, Number(latest));
  show("time", new Date((seconds + Number(offset)) * 1000).toISOString().slice(11, 19));
  show("age", lastRun ? `${duration(seconds - lastRun)} ago` : "none yet");
  show("wait", `in ${duration(nextRun - seconds)}`);
}

function duration(seconds) {
  const whole = Math.max(Math.round(seconds), 0);
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

function show(name, text) {
  document.querySelector(`[data-show="${name}"]`)?.replaceChildren(text);
}
