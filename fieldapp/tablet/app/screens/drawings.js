// Illustrations for a reading: the handwheel, the tolerance band and the gauge's hoses.
import { h } from "../dom.js";
import { formatExact, tr } from "../i18n.js";
import { createSvgElement } from "../icons.js";

const GRIP_COUNT = 10; // one for each tenth of a turn
const BAND_HALF_WIDTH_PERCENT = 17; // from the centre, relative to the scale's width

function computePolarPoint(radius, turns) {
  const angle = -2 * Math.PI * turns; // opening is anticlockwise
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((coordinate) => coordinate.toFixed(1));
}

/** Return a top view of a generic handwheel, with `position` in its window and a mark at the fraction of a turn. */
export function renderHandwheel(position) {
  const grips = Array.from(
    { length: GRIP_COUNT },
    (_, index) => `A17 17 0 0 0 ${computePolarPoint(42, position + (index + 1.5) / GRIP_COUNT)}`,
  );
  const [cx, cy] = computePolarPoint(38, position);
  const label = formatExact(position);
  return createSvgElement(
    "svg.handwheel",
    { viewBox: "-50 -50 100 100", role: "img", "aria-label": tr("Handwheel at {position}", { position: label }) },
    createSvgElement("path", { d: `M${computePolarPoint(42, position + 0.5 / GRIP_COUNT)}${grips.join("")}z` }),
    createSvgElement("circle", { cx, cy, r: 4 }),
    createSvgElement("rect", { x: -29, y: -17, width: 58, height: 34, rx: 5 }),
    createSvgElement("text", { y: 9, "font-size": Math.min(27, 92 / label.length) }, label),
  );
}

/**
 * Return a scale with the tolerance band and a needle.
 * @param boundLabels The formatted lower and upper bound.
 * @param offset The needle's position, which is −1 and 1 at the bounds. Null omits the needle.
 */
export function renderToleranceBand(boundLabels, offset) {
  const needle = offset !== null && h("i.needle");
  if (needle) needle.style.left = `${Math.min(Math.max(50 + BAND_HALF_WIDTH_PERCENT * offset, 2), 98)}%`;
  return h(
    "div.band",
    h("div.scale", h("span", tr("too little")), h("b", "✓"), h("span", tr("too much")), needle),
    h("div.edges", h("span", boundLabels[0]), " ", h("span", boundLabels[1])),
  );
}

/** Return a decorative diagram of the gauge's hoses connected across a valve. */
export function renderHoseDiagram() {
  return createSvgElement(
    "svg.hoses",
    { viewBox: "0 0 200 112", "aria-hidden": "true" },
    createSvgElement("path", { d: "M4 92h66m60 0h66M70 78v28l60-28v28zm30 14V66M88 66h24M16 80h32m-7-6 7 6-7 6" }),
    createSvgElement("path.high", { d: "M76 80C50 50 50 22 80 22" }),
    createSvgElement("path.low", { d: "M124 80c26-30 26-58-4-58" }),
    createSvgElement("path", { d: "M120 22a20 20 0 1 1-40 0 20 20 0 0 1 40 0m-20 3 9-13M34 36h14m-7-7v14M152 36h14" }),
  );
}
