// Draws an offer beside its field as it is typed. The server alone decides whether it is valid.

const SVG = "http://www.w3.org/2000/svg";
const [WIDTH, HEIGHT, LEFT, RIGHT, TOP, BOTTOM] = [420, 140, 84, 12, 12, 22];

export function previewCurves(dialog) {
  for (const field of dialog.querySelectorAll("textarea[data-preview]")) {
    const isSloped = field.form.elements[field.dataset.preview]?.value === "offer_points";
    const picture = draw(pairsIn(field.value), isSloped);
    field.parentElement.querySelector(".preview")?.remove();
    field.after(picture);
  }
}

function pairsIn(text) {
  const lines = text.replaceAll("$", "").replaceAll("−", "-").split("\n");
  const pairs = lines.map((line) => line.trim().split(/[,;]?\s+|;/).map(Number));
  return pairs.filter((pair) => pair.length === 2 && pair.every(Number.isFinite));
}

function draw(pairs, isSloped) {
  const picture = element("svg", { class: "preview", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img" });
  picture.setAttribute("aria-label", "The curve as typed");
  if (!pairs.length) return picture;
  const starts = [Math.min(0, pairs[0][0]), ...pairs.map(([mw]) => mw)];
  const points = isSloped ? pairs : pairs.flatMap(([mw, price], at) => [[starts[at], price], [mw, price]]);
  const [mws, prices] = [0, 1].map((axis) => points.map((point) => point[axis]));
  const [leastMw, mostMw] = [Math.min(...mws), Math.max(...mws)];
  const [lowest, highest] = [Math.min(0, ...prices), Math.max(0, ...prices)];
  const x = (mw) => LEFT + ((WIDTH - LEFT - RIGHT) * (mw - leastMw)) / (mostMw - leastMw || 1);
  const y = (price) => HEIGHT - BOTTOM - ((HEIGHT - BOTTOM - TOP) * (price - lowest)) / (highest - lowest || 1);
  const falls = points.some(([mw, price], at) => at && (mw < points[at - 1][0] || price < points[at - 1][1]));
  picture.append(
    element("path", { class: "axes", d: `M${LEFT} ${TOP}V${HEIGHT - BOTTOM}H${WIDTH - RIGHT}` }),
    element("polyline", { class: falls ? "falls" : "", points: points.map(([mw, price]) => `${x(mw)},${y(price)}`).join(" ") }),
    ...[...new Set([lowest, highest])].map((price) => label(`$${price.toLocaleString("en")}`, LEFT - 6, y(price) + 4, "end")),
    label(`${leastMw} MW`, LEFT, HEIGHT - 6, "start"),
    label(`${mostMw} MW`, WIDTH - RIGHT, HEIGHT - 6, "end"),
    label(falls ? "MW and prices must not fall" : "", LEFT + 8, TOP + 10, "start"),
  );
  return picture;
}

function label(words, x, y, anchor) {
  return Object.assign(element("text", { x, y, "text-anchor": anchor }), { textContent: words });
}

function element(name, attributes) {
  const made = document.createElementNS(SVG, name);
  for (const [key, value] of Object.entries(attributes)) made.setAttribute(key, value);
  return made;
}
