// Signature input. Strokes are normalized to the 1000 × 400 box that the protocol prints.
import SignaturePad from "./vendor/signature_pad/signature_pad.min.js";

const [WIDTH, HEIGHT] = [1000, 400];
const MAX_POINT_COUNT = 20_000;

/** Attach a signature pad to `canvas`, and return its controller. `getStrokes()` returns arrays of `[x, y]` points. */
export function createSignaturePad(canvas) {
  const pad = new SignaturePad(canvas, { penColor: "#14507a", minDistance: 1, throttle: 8 });
  let width = 0; // the canvas width, in CSS pixels, that the pad's points refer to
  const redrawStrokes = (lines, sourceWidth) => {
    width = canvas.offsetWidth || sourceWidth;
    const scalePoint = (point) => ({
      ...point,
      x: (point.x * width) / sourceWidth,
      y: (point.y * width) / sourceWidth,
    });
    canvas.width = width * devicePixelRatio;
    canvas.height = canvas.offsetHeight * devicePixelRatio;
    canvas.getContext("2d").scale(devicePixelRatio, devicePixelRatio);
    pad.fromData(lines.map((line) => ({ ...line, points: line.points.map(scalePoint) })));
  };
  // The canvas has no size until it is displayed, and is resized when the tablet rotates.
  new ResizeObserver(() => {
    if (canvas.offsetWidth && canvas.offsetWidth !== width) redrawStrokes(pad.toData(), width);
  }).observe(canvas);
  pad.addEventListener("beginStroke", () => canvas.dispatchEvent(new Event("input", { bubbles: true })));

  const normalizeCoordinate = (value, maximum) => Math.min(Math.max(Math.round((value * WIDTH) / width), 0), maximum);
  const getStrokes = () => {
    const lines = pad
      .toData()
      .map((stroke) =>
        stroke.points.map(({ x, y }) => [normalizeCoordinate(x, WIDTH), normalizeCoordinate(y, HEIGHT)]),
      );
    const stride = Math.ceil((2 * lines.flat().length) / MAX_POINT_COUNT);
    return lines.map((line) => line.filter((_, index) => index % stride === 0)).filter((line) => line.length);
  };
  let notifyListener = () => {};
  pad.addEventListener("endStroke", () => notifyListener({ lines: pad.toData(), width }));
  return {
    getStrokes,
    clearStrokes() {
      pad.clear();
      notifyListener(null);
    },
    /** `listener` gets a drawing that `setDrawing` accepts, or null when the pad is cleared. */
    setChangeListener: (listener) => (notifyListener = listener),
    setDrawing: (drawing) => (drawing ? redrawStrokes(drawing.lines, drawing.width) : pad.clear()),
  };
}
