"""A JPEG flowable. ReportLab's `Image` decodes each JPEG and retains its pixels until the document is complete."""

import hashlib
import io
from typing import Any

from reportlab.pdfbase.pdfdoc import PDFImageXObject
from reportlab.platypus import Flowable


class _JpegStream(PDFImageXObject):  # type: ignore[misc]
    def format(self, document: Any) -> Any:
        """Serialize the image, then free the stream content, which the output now contains."""
        serialized = super().format(document)
        del self.streamContent
        return serialized


class Photo(Flowable):  # type: ignore[misc]
    """A JPEG scaled to fit `width` × `height` points. An instance can be used in one document only."""

    def __init__(self, jpeg: bytes, width: float, height: float) -> None:
        super().__init__()
        self._stream = _JpegStream(hashlib.sha256(jpeg).hexdigest()[:32])
        if not self._stream.loadImageFromJPEG(io.BytesIO(jpeg)):
            raise ValueError("The stored photo is not a valid JPEG.")
        scale = min(width / self._stream.width, height / self._stream.height)
        self.width, self.height = self._stream.width * scale, self._stream.height * scale

    def draw(self) -> None:
        if not self.canv.hasForm(self._stream.name):
            self.canv._doc.addForm(self._stream.name, self._stream)
        self.canv.scale(self.width, self.height)
        self.canv.doForm(self._stream.name)
