// Brings a part of the page in line with new HTML by changing only what differs,
// so that scroll, focus, selection and half-typed text survive a push.

export function patch(element, html) {
  const template = document.createElement("template");
  template.innerHTML = html;
  patchChildren(element, template.content);
}

const keyOf = (node) => (node.nodeType === Node.ELEMENT_NODE && (node.id || node.dataset.key)) || null;

function patchChildren(parent, wanted) {
  const wantedKeys = new Set([...wanted.childNodes].map(keyOf));
  const keyed = new Map();
  for (const node of [...parent.childNodes]) {
    const key = keyOf(node);
    if (key && wantedKeys.has(key)) keyed.set(key, node);
    else if (key) node.remove();
  }

  let next = parent.firstChild;
  for (const node of [...wanted.childNodes]) {
    const key = keyOf(node);
    let match = key ? keyed.get(key) : next && !keyOf(next) ? next : null;
    if (match?.nodeName !== node.nodeName) match = null;
    // Moving an element would cost it its focus, so drop the unkeyed nodes in its way instead.
    while (match && next !== match && !keyOf(next)) {
      const passed = next;
      next = next.nextSibling;
      passed.remove();
    }
    if (match && match === next) next = next.nextSibling;
    else parent.insertBefore(match ?? node, next);
    if (match) patchNode(match, node);
  }
  while (next) {
    const extra = next;
    next = next.nextSibling;
    extra.remove();
  }
}

function patchNode(node, wanted) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== wanted.nodeValue) node.nodeValue = wanted.nodeValue;
    return;
  }
  // Plotly owns everything about a chart but its figure.
  if (wanted.dataset.figure) {
    node.dataset.figure = wanted.dataset.figure;
    return;
  }
  for (const name of node.getAttributeNames()) {
    if (!wanted.hasAttribute(name)) node.removeAttribute(name);
  }
  for (const { name, value } of wanted.attributes) {
    if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  }
  const choice = wanted.nodeName === "SELECT" || wanted.type === "range" ? wanted.value : null;
  patchChildren(node, wanted);
  if (choice !== null && node !== document.activeElement) node.value = choice;
}
