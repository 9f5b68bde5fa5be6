"""Shared pytest setup that reduces the fixed cost of each test."""

import gc
import shutil

import pytest
from argon2 import PasswordHasher
from jinja2 import FileSystemBytecodeCache
from werkzeug.routing import Rule

from fieldapp.server.app import create_app
from fieldapp.storage.db.tables import Secret, db
from fieldapp.storage.people import passwords


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: a long journey, a statistic or a further seed, left to `make test-all`.")


def pytest_collection_finish():
    gc.collect()
    gc.freeze()  # otherwise every full collection traverses all modules and tests again
    gc.set_threshold(20_000)


@pytest.fixture
def real_hashes():
    """Disables the cheap password hasher, so that the production cost parameters apply."""


@pytest.fixture(autouse=True)
def _cheap_hashes(request, monkeypatch):
    if "real_hashes" not in request.fixturenames:
        monkeypatch.setattr(passwords, "_HASHER", PasswordHasher(time_cost=1, memory_cost=8, parallelism=1))


@pytest.fixture(scope="session", autouse=True)
def _route_builder_cache():
    """Cache of the two URL builders that Werkzeug compiles per route and app. They depend only on the route."""
    compile_builder, builders = Rule._compile_builder, {}

    def compile_cached(rule, append_unknown=True):
        key = repr(rule._trace), repr(rule.defaults), append_unknown
        if key not in builders:
            builders[key] = compile_builder(rule, append_unknown)
        return builders[key]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Rule, "_compile_builder", compile_cached)
        yield


@pytest.fixture(scope="session")
def app_factory(tmp_path_factory):
    """A replacement for `create_app` that runs the SQLite migrations and compiles the templates once per session."""
    empty_directory, templates = tmp_path_factory.mktemp("empty"), tmp_path_factory.mktemp("templates")
    with create_app(empty_directory).app_context():
        db.session.query(Secret).delete()  # each app generates its own secret
        db.session.commit()
        db.session.close()
        db.engine.dispose()

    def create_cached_app(directory, database_url):
        if database_url is None and not directory.exists():
            shutil.copytree(empty_directory, directory)
        app = create_app(directory, database_url)
        app.jinja_env.bytecode_cache = FileSystemBytecodeCache(str(templates))
        return app

    return create_cached_app
