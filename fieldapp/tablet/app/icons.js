// SVG icons. An icon always accompanies text, so it is hidden from screen readers.

/** Stroke paths in a 24 × 24 view box. */
const ICON_PATHS = {
  add: "M12 4v16M4 12h16",
  back: "M20 12H4m6-6-6 6 6 6",
  blocked: "M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0M6 18 18 6",
  building: "M5 21V3h14v18M2 21h20M9 7h1m4 0h1M9 11h1m4 0h1m-5 10v-5h4v5",
  camera: "M3 7h4l2-3h6l2 3h4v13H3zM16 13a4 4 0 1 1-8 0 4 4 0 0 1 8 0",
  chart: "M4 3v18h17M9 17v-5m5 5V7m5 10v-7",
  check: "m4 13 5 5L20 6",
  checklist: "m3 6 2 2 3-4m4 2h9M3 13l2 2 3-4m4 2h9M4 20h3m5 0h9",
  close: "M19.5 9A8 8 0 1 0 20 14m.5-11v6h-6",
  cross: "m5 5 14 14M19 5 5 19",
  down: "M12 4v16m-6-6 6 6 6-6",
  drop: "M12 3c3 4 7 8 7 11.5a7 6.5 0 0 1-14 0C5 11 9 7 12 3",
  edit: "m4 20 1-5L16 4l4 4L9 19zM13 7l4 4",
  flag: "M5 22V3h14l-3 5 3 5H5",
  gauge: "M21 12a9 9 0 1 1-18 0 9 9 0 0 1 18 0m-9 1 4-5M9 17h6",
  help: "M22 12a10 10 0 1 1-20 0 10 10 0 0 1 20 0M9 9.5a3 3 0 1 1 3 3V14m0 3.5v.1",
  lock: "M5 11h14v10H5zM8 11V7a4 4 0 0 1 8 0v4m-4 4v2",
  more: "M4 6h16M4 12h16M4 18h16",
  next: "M4 12h16m-6-6 6 6-6 6",
  note: "M5 3h10l4 4v14H5zM9 11h6m-6 5h6",
  open: "M4.5 9A8 8 0 1 1 4 14M3.5 3v6h6",
  picture: "M3 4h18v16H3zm0 13 6-6 5 5 3-3 4 4M16 8v.1",
  remove: "M4 6h16M9 6V3h6v3M6 6l1 15h10l1-15m-8 4v7m4-7v7",
  search: "M17 10a7 7 0 1 1-14 0 7 7 0 0 1 14 0m-2 5 6 6",
  thermometer: "M10 14V4a2 2 0 0 1 4 0v10a4 4 0 1 1-4 0",
  up: "M12 20V4m-6 6 6-6 6 6",
  valve: "M3 10v10l18-10v10zm9 5V4M7 4h10",
  warning: "M12 3 2 21h20zm0 7v5m0 3v.1",
  wrench: "M21 7a5.5 5.5 0 0 1-7.5 6L6 21l-3-3 8-7.5A5.5 5.5 0 0 1 17 3l-3 4 3 3z",
};

/** Return an element in the SVG namespace. `selector` is as for `h`. */
export function createSvgElement(selector, attributes, ...children) {
  const [tag, ...classes] = selector.split(".");
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  if (classes.length) element.setAttribute("class", classes.join(" "));
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.flat().filter(Boolean));
  return element;
}

/** Return the SVG element for `name`, a key of `ICON_PATHS`. */
export function renderIcon(name) {
  return createSvgElement(
    "svg.icon",
    { viewBox: "0 0 24 24", "aria-hidden": "true" },
    createSvgElement("path", { d: ICON_PATHS[name] }),
  );
}
