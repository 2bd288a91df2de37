// The connection that pushes this page. It notices silence, and reconnects by itself.

// The server sends something at least every four seconds.
const SILENCE_MS = 12000;
const LONGEST_RETRY_MS = 5000;
// The server closes a socket that sends much faster, as dragging a slider would.
const LEAST_MS_BETWEEN_MESSAGES = 100;
const SIGNED_OUT = 4401;
const NO_SUCH_PAGE = 4404;
const WORDS = { connected: "Connected", lost: "Disconnected" };

let socket;
let silence;
let retryMs = 250;
let held;
let sentAt = -Infinity;

export const address = () => location.pathname + location.search;
// A page that has just been served need not be rendered again.
let served = { address: address(), revision: parseInt(document.body.dataset.revision) };

export function watch() {
  const waitMs = sentAt + LEAST_MS_BETWEEN_MESSAGES - performance.now();
  clearTimeout(held);
  if (waitMs > 0) held = setTimeout(watch, waitMs);
  else sendAddress();
}

function sendAddress() {
  sentAt = performance.now();
  const revision = served?.address === address() ? served.revision : undefined;
  served = null;
  if (socket?.readyState === WebSocket.OPEN) socket.send(JSON.stringify({ watch: address(), revision }));
}

export function connect(onPush) {
  socket = new WebSocket(`${location.protocol.replace("http", "ws")}//${location.host}/socket/`);
  const lose = (code) => {
    socket.onclose = socket.onmessage = null;
    socket.close();
    clearTimeout(silence);
    if (code === SIGNED_OUT || code === NO_SUCH_PAGE) return location.reload();
    setState("lost");
    setTimeout(() => retry(onPush), retryMs);
    retryMs = Math.min(2 * retryMs, LONGEST_RETRY_MS);
  };
  const expectMore = () => {
    clearTimeout(silence);
    silence = setTimeout(lose, SILENCE_MS);
  };
  expectMore();
  socket.onopen = watch;
  socket.onclose = (event) => lose(event.code);
  socket.onmessage = (event) => {
    expectMore();
    retryMs = 250;
    setState("connected");
    onPush(JSON.parse(event.data));
  };
}

// A refused socket looks just like a server that is down, so ask the page whether the sign-in has lapsed.
async function retry(onPush) {
  const options = { method: "HEAD", redirect: "manual", signal: AbortSignal.timeout(LONGEST_RETRY_MS) };
  const response = await fetch(address(), options).catch(() => null);
  if (response?.type === "opaqueredirect" || response?.status === 403) location.reload();
  else connect(onPush);
}

function setState(state) {
  if (document.body.dataset.connection === state) return;
  document.body.dataset.connection = state;
  document.getElementById("connection").textContent = WORDS[state];
}
