"""The assignment of routes to worker pools. `workers/test_pools.py` tests the forwarding itself."""

import re

import pytest

from fieldapp.server.forwarding import select_pool_name

# `add_reading` stores first, then calls a worker itself.
IO_ONLY_ENDPOINTS = {
    "entries.add_entries",
    "entries.download_photo",
    "entries.get_job_changes",
    "entries.list_entries",
    "job_pages.serve_photo",
    "protocols.list_protocols",
    "readings.add_reading",
    "readings.list_readings",
}


def get_pool_name(app, method, url):
    with app.test_request_context(url, method=method):
        return select_pool_name()


def list_route_pools(app):
    return [
        (rule, get_pool_name(app, method, re.sub("<.*?>", "1", rule.rule)))
        for rule in app.url_map.iter_rules()
        for method in rule.methods - {"OPTIONS"}
    ]


def test_job_and_building_routes_use_a_pool_unless_io_only(app):
    in_process_endpoints = {
        rule.endpoint
        for rule, pool_name in list_route_pools(app)
        if pool_name is None and rule.arguments & {"job_id", "building_id"}
    }
    assert in_process_endpoints == IO_ONLY_ENDPOINTS


def test_pdf_and_workbook_routes_use_the_document_pool(app):
    pool_names = {pool_name for rule, pool_name in list_route_pools(app) if rule.rule.endswith((".pdf", ".xlsx"))}
    assert pool_names == {"documents"}


@pytest.mark.parametrize(
    ("method", "url", "expected"),
    [
        ("GET", "/api/v1/jobs/1/files/results.csv", "plans"),
        ("GET", "/api/v1/jobs/1/files/results.xlsx", "documents"),
        ("GET", "/api/v1/templates/risers.csv", None),
        ("GET", "/api/v1/templates/risers.xlsx", "documents"),
        ("GET", "/api/v1/jobs/1/tablet/changes", None),
        ("GET", "/api/v1/jobs/1/tablet/changes?plan=", "plans"),
        ("GET", "/import", None),
        ("POST", "/import", "documents"),
    ],
)
def test_pool_depends_on_the_request(app, method, url, expected):
    assert get_pool_name(app, method, url) == expected
