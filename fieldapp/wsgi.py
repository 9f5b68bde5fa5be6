"""The entry point for a WSGI server, for example: gunicorn 'fieldapp.wsgi:create()'"""

import os
from typing import Any


def create() -> Any:
    """Return the WSGI app. Call it in each server worker, after the fork."""
    for name in ("OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ.setdefault(name, "1")  # as in the CLI; must precede the NumPy import
    from fieldapp.server.app import create_app, prepare_app_for_serving

    prepare_app_for_serving(app := create_app())
    return app
