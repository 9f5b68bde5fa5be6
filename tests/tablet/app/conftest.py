import socket

import pytest

from fieldapp.server.pages import engine_files
from fieldapp.storage.people import accounts
from tests.support.service import PASSWORD
from tests.support.tablet import TABLET, RestartableServer, Tablet, make_small_block


@pytest.fixture
def engine(monkeypatch):
    """Disables the tablet engine, whose start costs ten seconds of CPU. A module overrides this fixture to
    enable it.
    """
    monkeypatch.setattr(engine_files, "build_bundle", lambda: None)


@pytest.fixture(scope="session")
def port():
    """A port that stays reserved while no server listens, since it is part of the app's origin."""
    with socket.socket() as reservation:
        reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        reservation.bind(("127.0.0.1", 0))
        yield reservation.getsockname()[1]


@pytest.fixture
def server(app, engine, port):
    server = RestartableServer(app, port)
    yield server
    server.stop()


@pytest.fixture
def job_factory(app, api):
    with app.app_context():
        for name in ("anna", "bela"):
            accounts.add_account(name, "technician", PASSWORD)
    return lambda building: api.start_job(building, crew=["anna", "bela"])


@pytest.fixture
def job(job_factory):
    return job_factory(make_small_block())


@pytest.fixture
def tablet_factory(chromium, server):
    tablets = []

    def create_tablet(viewport=TABLET, **options):
        tablets.append(Tablet(chromium.new_context(viewport=viewport, has_touch=True, **options), server.get_url()))
        return tablets[-1]

    yield create_tablet
    for tablet in tablets:
        tablet.context.close()
    assert [error for tablet in tablets for error in tablet.errors] == []


@pytest.fixture(scope="session")
def shared_context(chromium):
    with chromium.new_context(viewport=TABLET, has_touch=True) as context:
        yield context


@pytest.fixture
def open_job(shared_context, server):
    """A function that opens a job in the shared context, with the app's files possibly cached and all other storage
    cleared.

    Installing the files dominates a short test. Use `tablet_factory` to test installation, or to change the context or
    its clock.
    """
    tablet = Tablet(shared_context, server.get_url())

    def sign_in_and_open(job, name="anna", viewport=TABLET):
        tablet.page.set_viewport_size(viewport)
        return tablet.sign_in_by_request(name).open(job)

    # The previous test has closed its pages, so nothing can write after this.
    cdp_session, storage_types = shared_context.new_cdp_session(tablet.page), "cookies,indexeddb,local_storage"
    cdp_session.send("Storage.clearDataForOrigin", {"origin": server.get_url(), "storageTypes": storage_types})
    cdp_session.detach()
    yield sign_in_and_open
    for page in shared_context.pages:
        page.close()
    shared_context.set_offline(False)
    assert tablet.errors == []


@pytest.fixture
def tablet(open_job, job):
    return open_job(job)


@pytest.fixture
def fetch_readings(api, job):
    return lambda: api.get(f"{job}/readings?limit=1000").json["readings"]
