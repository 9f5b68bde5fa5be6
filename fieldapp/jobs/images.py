"""Photos and logos. Each is decoded and re-encoded, so that only pixel data is stored."""

import base64
import io

import numpy as np
from PIL import Image, ImageOps

from fieldapp.messages.language import tr

MAX_BYTES, MAX_PIXELS = 12 * 2**20, 52_000_000
_MAX_DECODED_PIXELS = 26_000_000  # in memory; a JPEG can be decoded at reduced size
PHOTO_SIDE, _PRINTED_SIDE, _LOGO_SIDE = 1600, 1100, 800


def sanitize_photo(encoded: str) -> bytes:
    """Return an upright JPEG without metadata for a base64-encoded image file. Raises ValueError."""
    try:
        data = base64.b64decode("".join(encoded.split()), validate=True)
        return _encode_image(_decode_image(data, PHOTO_SIDE), "JPEG", quality=80)
    except _InvalidImageError:
        raise
    except ValueError:
        raise _InvalidImageError(tr("Must be a file in base64.")) from None


def downscale_for_print(photo: bytes) -> bytes:
    """Return a stored photo at a size for half a page. A JPEG decodes at half size without resampling."""
    image = Image.open(io.BytesIO(photo), formats=("JPEG",))
    if max(image.size) <= _PRINTED_SIDE:
        return photo
    image.draft("RGB", (max(image.width // 2, 1), max(image.height // 2, 1)))
    return _encode_image(image, "JPEG", quality=75)


def sanitize_logo(data: bytes) -> bytes:
    """Return the image file `data` re-encoded as PNG. Raises ValueError."""
    return _encode_image(_decode_image(data, _LOGO_SIDE), "PNG")


class _InvalidImageError(ValueError):
    pass


def _decode_image(data: bytes, max_side: int) -> Image.Image:
    if len(data) > MAX_BYTES:
        raise _InvalidImageError(tr("A picture may have at most {size} MB.", size=MAX_BYTES // 2**20))
    try:
        image = Image.open(io.BytesIO(data), formats=("JPEG", "PNG", "WEBP"))
        pixel_count = image.width * image.height
        image.draft("RGB", (max_side, max_side))
        if pixel_count <= MAX_PIXELS and image.width * image.height <= _MAX_DECODED_PIXELS:
            upright = _convert_to_8_bit(ImageOps.exif_transpose(image) or image).convert("RGBA")
            upright.thumbnail((max_side, max_side))
            return Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
    except Image.DecompressionBombError:
        pass
    except Exception:  # Pillow reports damaged files in many ways
        raise _InvalidImageError(tr("This is not a whole JPEG, PNG or WebP picture.")) from None
    raise _InvalidImageError(tr("The picture has too many pixels. Make it smaller than 25 megapixels."))


def _convert_to_8_bit(image: Image.Image) -> Image.Image:
    """Scale a 16-bit greyscale image to 8 bits. Pillow would clip it, turning everything but black white."""
    if not image.mode.startswith("I"):
        return image
    levels = np.asarray(image)
    grey = (levels >> 8).astype(np.uint8)
    grey[levels == image.info.get("transparency", -1)] = 255
    return Image.fromarray(grey)


def _encode_image(image: Image.Image, image_format: str, **options: int) -> bytes:
    image.info.clear()
    image.save(output := io.BytesIO(), image_format, **options)
    return output.getvalue()
