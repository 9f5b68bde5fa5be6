"""API routes that write a job's results into the firm's workbook."""

import json
from typing import Any

from flask import Response, request

from fieldapp.server import access
from fieldapp.server.api.common import create_blueprint, describe_file_response, parse_query, read_body
from fieldapp.server.forwarding import use_pool
from fieldapp.spreadsheets.export import MEDIA_TYPES
from fieldapp.spreadsheets.tables.choices import ChoicesSchema
from fieldapp.spreadsheets.tables.diagnostics import serialize_findings
from fieldapp.spreadsheets.write_back.results import FilledWorkbook
from fieldapp.storage.jobs.details import find_job
from fieldapp.storage.jobs.workbook import build_results_workbook

routes = create_blueprint("workbooks", "Results in the firm's own workbook.")
_FINDINGS_HEADER = "Fieldapp-Findings"
_MAX_HEADER_BYTES = 3000  # proxies limit all headers of a response to 4,096 bytes


def _describe_workbook_response() -> dict[str, Any]:
    operation_doc = describe_file_response(MEDIA_TYPES["xlsx"], ChoicesSchema)
    header_description = "Findings as JSON: what is lost, which risers have no row, and where the results went."
    operation_doc["responses"]["200"]["headers"] = {
        _FINDINGS_HEADER: {"description": header_description, "schema": {"type": "string"}}
    }
    return operation_doc


def _build_workbook_response(filled_file: FilledWorkbook) -> Response:
    findings = serialize_findings(sorted(filled_file.notes, key=lambda note: note.code != "left_out"))
    findings = [finding | {"message": (finding["message"] or "")[:400]} for finding in findings]
    while len(json.dumps(findings)) > _MAX_HEADER_BYTES:
        findings.pop()
    response = Response(
        filled_file.content, mimetype=MEDIA_TYPES["xlsx"], headers={_FINDINGS_HEADER: json.dumps(findings)}
    )
    response.headers.set("Content-Disposition", "attachment", filename=f"workbook.{filled_file.suffix}")
    return response


@routes.route("/jobs/<job_id>/workbook.xlsx")
@access.require_crew
@use_pool("documents")
@routes.doc(**_describe_workbook_response())
def download_workbook(job_id: str) -> Response:
    """The workbook that the building was imported from, with the results beside each riser."""
    return _build_workbook_response(build_results_workbook(find_job(job_id), choices=parse_query(ChoicesSchema)))


@routes.route("/jobs/<job_id>/workbook.xlsx", methods=["POST"])
@access.require_supervisor
@use_pool("documents")
@routes.doc(**_describe_workbook_response(), requestBody={"required": True, "content": {MEDIA_TYPES["xlsx"]: {}}})
def fill_template(job_id: str) -> Response:
    """The same in a template, which is the body or a form's `file`. Nothing is stored. For supervisors."""
    file = request.files.get("file") if request.mimetype == "multipart/form-data" else None
    template = file.read() if file else read_body()
    return _build_workbook_response(build_results_workbook(find_job(job_id), template, parse_query(ChoicesSchema)))
