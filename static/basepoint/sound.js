// An optional tone for each new alarm: three high notes, two, or one low, by its priority.

const NOTES = { 1: [880, 880, 880], 2: [660, 660], 3: [440] };
const KEY = "sound";
let newest, audio;

const isOn = () => localStorage.getItem(KEY) === "on";

export function enableSound() {
  const button = document.querySelector("[data-sound]");
  button?.setAttribute("aria-pressed", isOn());
  button?.addEventListener("click", () => {
    localStorage.setItem(KEY, isOn() ? "off" : "on");
    button.setAttribute("aria-pressed", isOn());
    if (isOn()) play(NOTES[3]);
  });
  soundNewAlarms();
}

export function soundNewAlarms() {
  const shown = document.getElementById("alarm-count")?.dataset;
  if (!shown) return;
  if (Number(shown.newest) > newest && isOn()) play(NOTES[shown.priority]);
  newest = Math.max(newest ?? 0, Number(shown.newest));
}

function play(notes) {
  audio ??= new AudioContext();
  audio.resume();
  notes.forEach((frequency, index) => {
    const tone = new OscillatorNode(audio, { frequency });
    tone.connect(new GainNode(audio, { gain: 0.12 })).connect(audio.destination);
    tone.start(audio.currentTime + 0.22 * index);
    tone.stop(audio.currentTime + 0.22 * index + 0.14);
  });
}
