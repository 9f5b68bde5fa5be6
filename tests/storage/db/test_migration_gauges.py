"""Migration 0003, on a first-release database in which a newly assigned gauge had overwritten an overdue one."""

from tests.support import legacy_fixtures
from tests.support.office import make_flow_reading
from tests.support.service import ApiClient, extract_pdf_pages, on_both_databases

FIXTURE = "gauges-0002"


@on_both_databases
def test_migration_permanently_assigns_original_gauge_to_each_reading(store):
    legacy_fixtures.install_database(store, "0002", FIXTURE)
    metadata = legacy_fixtures.load_metadata("0002", FIXTURE)
    with store.open_app() as app:
        api = ApiClient(app.test_client(), metadata["token"])

        def get_reading_gauges(job):
            stored = [reading["gauge"] for reading in api.get(f"{metadata[job]}/readings").json["readings"]]
            return [gauge and [(c["serial"], c["calibrated_on"]) for c in gauge["instruments"]] for gauge in stored]

        old, new = [("OLD", "2020-01-15")], [("NEW", metadata["calibrated_on"])]
        for job in ("swapped", "unchanged", "named late"):
            headers = {"Authorization": f"Bearer {api.token}"}
            assert (
                api.client.patch(f"/api/v1{metadata[job]}", json={"instruments": []}, headers=headers).status_code
                == 200
            )
        assert get_reading_gauges("swapped") == [old] * 3 + [new] * 3
        assert get_reading_gauges("unchanged") == [old] * 6
        assert get_reading_gauges("named late") == [new] * 6
        assert get_reading_gauges("no gauge") == [None] * 6
        assert (
            api.post(f"{metadata['unchanged']}/readings", make_flow_reading("verify", "a", 600)).json["reading"][
                "gauge"
            ]["name"]
            == ""
        )
        assert "15 Jan 2021: OVERDUE 1–3" in " ".join(
            extract_pdf_pages(api.get(f"{metadata['swapped']}/protocol.pdf").data)
        )
