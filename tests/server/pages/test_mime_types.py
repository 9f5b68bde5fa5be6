import mimetypes
from pathlib import Path

from fieldapp.server.pages import tablet_app

TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}


def test_static_mime_types_are_independent_of_system_registry(app, monkeypatch):
    monkeypatch.setattr(mimetypes, "guess_type", lambda *_, **__: ("text/plain", None))
    static = Path(app.static_folder)
    paths = [f"/static/{path.relative_to(static).as_posix()}" for path in static.rglob("*")]
    paths += [f"/field/{tablet_app.compute_app_version()}/{name}" for name in tablet_app.load_app_files()]
    served_types = {path: app.test_client().get(path).mimetype for path in paths if Path(path).suffix in TYPES}
    assert any(path.startswith("/static") and path.endswith(".js") for path in served_types)
    assert served_types == {path: TYPES[Path(path).suffix] for path in served_types}
