"""Route decorators that run CPU-bound requests, after authorization, in the same app in a worker process.

A route without a decorator runs in the server process, and must not compute a plan or a document there. The pools only
determine where a route runs. Every route returns the same response in any process.
"""

import io
from collections.abc import Callable
from typing import Any, Literal

from flask import Flask, Response, abort, current_app, g, request

from fieldapp.server.tracing import get_request_id
from fieldapp.server.workers.pools import get_worker_pools
from fieldapp.storage.db.tables import db
from fieldapp.storage.tablet import queue_files

type PoolName = Literal["plans", "documents"]


def use_pool[View: Callable[..., Any]](
    pool_name: PoolName, *, when: Callable[[], bool] = lambda: True
) -> Callable[[View], View]:
    """Return a decorator that assigns a route's requests to `pool_name`, if `when()` is true for the request.

    Of several decorators on one route, the topmost that matches applies. The decorator only marks the view: the request
    is forwarded by a hook, before the CSRF check consumes its body.
    """

    def add_rule(view: View) -> View:
        vars(view)["pool_rules"] = ((pool_name, when), *getattr(view, "pool_rules", ()))
        return view

    return add_rule


def is_document_requested() -> bool:
    """Return whether the route's `name` parameter names a PDF or a workbook."""
    return str((request.view_args or {})["name"]).endswith((".pdf", ".xlsx"))


def select_pool_name() -> PoolName | None:
    """Return the pool of the current request, or None if it runs in the server process."""
    rules = getattr(current_app.view_functions.get(request.endpoint or ""), "pool_rules", ())
    return next((pool_name for pool_name, is_match in rules if is_match()), None)


def register_forwarding(app: Flask) -> None:
    """Install the forwarding hook. Call it after `register_access_control`, so only authorized requests use a pool."""
    app.before_request(_forward_request)


def _forward_request() -> Response | None:
    if not g.get("caller"):
        return None
    worker_pools = get_worker_pools()
    pool_name = select_pool_name() if worker_pools else None
    if pool_name or request.method not in ("GET", "HEAD"):
        db.session.commit()  # release the connection while waiting for a worker or a slow upload
    if not worker_pools or not pool_name:
        return None
    # Read a large upload only once a document worker is free. A plan worker must never wait for a slow upload.
    pool, body = (worker_pools.plans, _read_body()) if pool_name == "plans" else (worker_pools.documents, None)
    with pool.acquire_worker() as worker:
        status, headers, body_chunks = worker.call(
            _handle_forwarded_request, _build_wsgi_environment(), _read_body() if body is None else body
        )
    g.forwarded = True
    return Response(body_chunks, status, headers)


def _read_body() -> bytes:
    if (request.endpoint or "").endswith(".import_queue_file"):
        request.max_content_length = queue_files.MAX_QUEUE_FILE_BYTES
    body, max_length = request.get_data(cache=False), request.max_content_length
    if request.content_length is None and max_length and len(body) >= max_length:
        abort(413)  # a body of unknown length was truncated at the limit
    return body


def _build_wsgi_environment() -> dict[str, str]:
    string_values = {key: value for key, value in request.environ.items() if isinstance(value, str)}
    string_values.pop("HTTP_TRANSFER_ENCODING", None)
    return string_values | {"HTTP_X_REQUEST_ID": get_request_id()}


def _handle_forwarded_request(
    environment: dict[str, Any], body: bytes
) -> tuple[str, list[tuple[str, str]], list[bytes]]:
    """Run the request in the worker's app, and return its status, headers and body chunks."""
    environment |= {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
    response = Response.from_app(current_app.wsgi_app, environment, buffered=True)
    return response.status, list(response.headers), list(response.iter_encoded())
