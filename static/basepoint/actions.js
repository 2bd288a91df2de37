// Buttons that post, and forms in the dialog. The server answers with JSON for a message, or HTML for the dialog.

import { previewCurves } from "./preview.js";

const TOAST_MS = 5000;
const dialog = document.getElementById("dialog");
const toast = document.getElementById("toast");
let toastTimer;

export function enableActions() {
  document.addEventListener("click", (event) => {
    const button = event.target.closest("button");
    if (!button) return;
    const { dialog: formUrl, post, confirm, progress, close } = button.dataset;
    if (formUrl) send(formUrl, "GET");
    if (progress) say(progress, { stays: true });
    if (post && confirm) ask(confirm, post, button.textContent);
    else if (post) send(post, "POST");
    if (close !== undefined) dialog.close();
  });
  document.addEventListener("change", ({ target }) => {
    if (target.dataset.postChoice) send(`${target.dataset.postChoice}?id=${encodeURIComponent(target.value)}`, "POST");
  });
  // A what-if speaks only of what was typed when it was solved.
  dialog.addEventListener("input", () => document.getElementById("study")?.classList.add("outdated"));
  dialog.addEventListener("input", () => previewCurves(dialog));
  dialog.addEventListener("submit", async (event) => {
    event.preventDefault();
    const { submitter, target } = event;
    const [body, label] = [new FormData(target, submitter), submitter.textContent];
    Object.assign(submitter, { disabled: true, textContent: submitter.dataset.busy ?? label });
    await send(target.action, "POST", body);
    Object.assign(submitter, { disabled: false, textContent: label });
  });
}

function ask(question, url, verb) {
  dialog.replaceChildren(document.getElementById("question").content.cloneNode(true));
  dialog.querySelector("form").action = url;
  dialog.querySelector("h2").textContent = question;
  dialog.querySelector(".primary").textContent = verb;
  dialog.showModal();
  dialog.querySelector(".primary").focus();
}

async function send(url, method, body) {
  const headers = {
    "X-CSRFToken": document.querySelector('meta[name="csrf-token"]').content,
    "X-Requested-With": "fetch",
  };
  const response = await fetch(url, { method, body, headers }).catch(() => null);
  if (!response) return refuse("The server cannot be reached. Check the page once it is back, and try again.");
  if (response.redirected) return location.reload();
  if (response.headers.get("Content-Type")?.startsWith("application/json")) {
    const { message, go } = await response.json();
    if (go) return location.assign(go);
    if (!response.ok) return refuse(message);
    dialog.close();
    return say(message);
  }
  if (!response.ok && response.status !== 422) {
    return refuse(`The server refused this (${response.status}). Reload the page and try again.`);
  }
  say("");
  dialog.innerHTML = await response.text();
  previewCurves(dialog);
  if (!dialog.open) dialog.showModal();
  (dialog.querySelector("[aria-invalid]") ?? dialog.querySelector("input, select, textarea, button")).focus();
}

// An open dialog covers the toast, so the words go into it, and what was typed stays.
function refuse(message) {
  if (!dialog.open) return say(message, { refused: true });
  dialog.querySelector("p.error")?.remove();
  const error = Object.assign(document.createElement("p"), { className: "error", role: "alert", textContent: message });
  dialog.querySelector(".buttons").before(error);
}

function say(message, { refused = false, stays = false } = {}) {
  clearTimeout(toastTimer);
  toast.textContent = message;
  toast.className = refused ? "refused" : "";
  if (message && !stays) toastTimer = setTimeout(() => say(""), refused ? 2 * TOAST_MS : TOAST_MS);
}
