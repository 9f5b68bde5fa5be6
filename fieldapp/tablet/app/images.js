// Camera images: compression for upload, and QR decoding of valve labels.
import { tr } from "./i18n.js";

const MAX_SIDE_PIXELS = 1600;

/** Resolve to a canvas with the image scaled to at most `maxSide` pixels. The browser applies the EXIF orientation. */
async function drawToCanvas(file, maxSide) {
  const image = new Image();
  image.src = URL.createObjectURL(file);
  try {
    await image.decode();
  } catch (error) {
    throw new Error(tr("This file is not a picture."), { cause: error });
  } finally {
    URL.revokeObjectURL(image.src);
  }
  const scale = Math.min(maxSide / Math.max(image.naturalWidth, image.naturalHeight), 1);
  const canvas = document.createElement("canvas");
  canvas.width = Math.max(Math.round(image.naturalWidth * scale), 1);
  canvas.height = Math.max(Math.round(image.naturalHeight * scale), 1);
  const context = canvas.getContext("2d");
  context.fillStyle = "#fff";
  context.fillRect(0, 0, canvas.width, canvas.height);
  context.imageSmoothingQuality = "high";
  context.drawImage(image, 0, 0, canvas.width, canvas.height);
  return canvas;
}

/** Resolve to the image `file` as a base64 JPEG of at most `MAX_SIDE_PIXELS` a side. */
export async function compressPhoto(file) {
  return (await drawToCanvas(file, MAX_SIDE_PIXELS)).toDataURL("image/jpeg", 0.75).split(",")[1];
}

/** Import the decoder lazily, because it is a third of the app's size. It is still precached for offline use. */
async function loadQrDecoder() {
  try {
    return (await import("./vendor/qr/decode.js")).default;
  } catch (error) {
    const message = tr("The label reader is not on this device yet. Reload this page while the server can be reached.");
    throw new Error(message, { cause: error });
  }
}

/**
 * Resolve to the text of a QR code in the image `file`, or to null. A photo is used because live camera access needs
 * HTTPS.
 */
export async function readQrCode(file) {
  const decodeQR = await loadQrDecoder();
  for (const maxSide of [1000, 2000, 500]) {
    const canvas = await drawToCanvas(file, maxSide);
    try {
      const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return decodeQR(pixels, { effort: 8, timeLimit: 500 });
    } catch {
      // No code was found at this resolution.
    }
  }
  return null;
}
