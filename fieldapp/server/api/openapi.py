"""Lazy generation of the OpenAPI document, which would otherwise dominate the app's startup time."""

from collections.abc import Callable
from functools import partial
from threading import Lock
from typing import Any

import flask_smorest


class Blueprint(flask_smorest.Blueprint):  # type: ignore[misc]
    def register_views_in_doc(self, api: Api, *arguments: Any, **options: Any) -> None:
        api.pending_doc_registrations.append(partial(super().register_views_in_doc, api, *arguments, **options))


class Api(flask_smorest.Api):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **options: Any) -> None:
        self.pending_doc_registrations: list[Callable[[], None]] = []
        self._lock = Lock()
        super().__init__(*arguments, **options)

    def _openapi_json(self) -> Any:
        with self._lock:
            while self.pending_doc_registrations:
                self.pending_doc_registrations.pop(0)()
        return super()._openapi_json()
