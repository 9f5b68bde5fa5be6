"""Response helpers shared by the pages."""

from collections.abc import Callable

from flask import Response, flash, redirect, request
from flask.typing import ResponseReturnValue

from fieldapp.errors import InputError
from fieldapp.storage.exceptions import ConflictError
from fieldapp.storage.jobs.exports import get_media_type


def build_download_response(content: bytes, name: str, owner_id: str = "") -> Response:
    """Return `content` as an attachment, or inline if it is an SVG.

    `name` must be one of the product's fixed file names, so no user input reaches the header.
    """
    response = Response(content, mimetype=get_media_type(name))
    if not name.endswith(".svg"):
        response.headers.set("Content-Disposition", "attachment", filename=f"{owner_id}-{name}".lstrip("-"))
    return response


def handle_form_submission(
    apply_change: Callable[[], object], success_message: str, render_page: Callable[[InputError], str]
) -> ResponseReturnValue:
    """Call `apply_change`, flash `success_message` and redirect to the same page.

    On a validation error or conflict, return `render_page(error)` with status 422 or 409.
    """
    try:
        apply_change()
    except InputError as error:
        if type(error) not in (InputError, ConflictError):
            raise
        return render_page(error), 409 if isinstance(error, ConflictError) else 422
    flash(success_message)
    return redirect(request.path, 303)
