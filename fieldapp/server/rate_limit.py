"""Per-client rate limiting. It runs before any database access, so rejecting a request is cheap."""

import math
import time
from threading import Lock

from cachetools import LRUCache
from flask import Flask, Response, g, request, session
from flask_limiter import Limiter, RateLimitExceeded

from fieldapp.messages.language import list_languages, set_language, tr
from fieldapp.server.error_handlers import handle_input_error
from fieldapp.storage.exceptions import ThrottledError

_MAX_TRACKED_CLIENTS = 20_000


def register_rate_limit(app: Flask) -> None:
    """Install the rate limiter. Call it before `register_access_control`.

    Each client can make about REQUEST_BURST requests per window of REQUEST_BURST / REQUESTS_PER_SECOND seconds.
    """
    if not (rate := app.config["REQUESTS_PER_SECOND"]):
        return
    window_seconds = max(round(app.config["REQUEST_BURST"] / rate), 1)
    verified_credentials, lock = LRUCache[int, bool](_MAX_TRACKED_CLIENTS), Lock()

    def get_client_key() -> str:
        """Return the credential if it is verified, otherwise the IP address, so invented tokens get no extra quota."""
        with lock:
            return str(
                credential if verified_credentials.get(credential := _hash_credential()) else request.remote_addr
            )

    limits = [f"{rate * window_seconds} per {window_seconds} seconds"]
    limiter = Limiter(get_client_key, app=app, application_limits=[*limits], storage_uri="memory://")

    @app.after_request
    def record_verified_credential(response: Response) -> Response:
        if g.get("caller"):
            with lock:
                verified_credentials[_hash_credential()] = True
        return response

    @app.errorhandler(RateLimitExceeded)
    def handle_limit_exceeded(_error: RateLimitExceeded) -> Response:
        set_language(request.accept_languages.best_match(list_languages()) or "")
        message = tr("Too many requests. At most {rate} a second are taken. Wait, and try again.", rate=rate)
        retry_seconds = (
            limiter.current_limit.window.reset_time - time.time() if limiter.current_limit else window_seconds
        )
        return handle_input_error(ThrottledError(message, max(math.ceil(retry_seconds), 1)))


def _hash_credential() -> int:
    return hash(request.headers.get("Authorization") or session.get("_user_id"))
