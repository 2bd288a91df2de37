// Playback: playing steps on by itself, and the slider jumps. Both only change the address.

const STEP_MS = 1000;
let timer;

export function enablePlayer(go) {
  const setPlaying = (isPlaying) => {
    clearInterval(timer);
    document.body.toggleAttribute("data-playing", isPlaying);
    if (isPlaying) timer = setInterval(step, STEP_MS);
  };
  const step = () => {
    const next = document.getElementById("step-on").href;
    if (next) go(next);
    else setPlaying(false);
  };
  document.addEventListener("click", ({ target }) => {
    if (target.closest("[data-play]")) setPlaying(!document.body.hasAttribute("data-playing"));
  });
  document.addEventListener("input", ({ target }) => {
    const { runs, prefix, page } = target.dataset;
    if (runs) go(`${prefix}${runs.split(",")[target.value]}/${page}`);
  });
}
