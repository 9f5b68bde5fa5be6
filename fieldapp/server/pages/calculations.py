"""The calculation pages. A result's inputs are in its URL, and nothing is stored for it."""

from urllib.parse import urlencode

from flask import Blueprint, Response, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.calculations.blocks import Chart
from fieldapp.calculations.calculate import Calculation, compute_calculation, load_example_inputs, validate_and_compute
from fieldapp.calculations.pipe_size.labels import LABELS as PIPE_WORDS
from fieldapp.calculations.registry import KINDS
from fieldapp.calculations.survey.compute import compute_planned_survey
from fieldapp.calculations.survey.report import build_planned_report
from fieldapp.documents.calculations import render_calculation_sheet, render_survey_sheet
from fieldapp.documents.figures.graphics import render_svg
from fieldapp.documents.report_chart import draw_report_chart
from fieldapp.errors import InputError
from fieldapp.messages.errors import convert_plant_errors
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject
from fieldapp.server import access
from fieldapp.server.forwarding import use_pool
from fieldapp.server.pages.common import build_download_response
from fieldapp.storage.buildings import calculations, revisions
from fieldapp.storage.buildings.valve_types import load_firm_valve_types
from fieldapp.storage.exceptions import NotFoundError

routes = Blueprint("calculation_pages", __name__)


@routes.context_processor
def _get_template_context() -> JsonObject:
    return {"kinds": KINDS, "holding": _build_calculation_url, "options": PIPE_WORDS.get_options}


def _build_calculation_url(endpoint: str, kind: str, inputs: JsonObject) -> str:
    """Return the endpoint's URL with `inputs` and the request's `building` parameter in the query string."""
    building = {"building": request.args["building"]} if request.args.get("building") else {}
    return f"{url_for(endpoint, kind=kind)}?{urlencode(KINDS[kind].form.to_form_values(inputs) | building)}"


def _parse_inputs(kind: str) -> JsonObject:
    if kind not in KINDS:
        raise NotFoundError(tr("There is no such calculation."))
    return KINDS[kind].form.parse_form_values(request.args)


def _build_chart_response(calculation: Calculation) -> Response:
    chart = next((block for block in calculation.build_report() if isinstance(block, Chart)), None)
    if chart is None:
        raise NotFoundError(tr("This calculation has no chart."))
    return build_download_response(
        render_svg([draw_report_chart(chart, 210 if "narrow" in request.args else 520)]).encode(), "chart.svg"
    )


@routes.get("/calculations")
@access.require_login
def list_calculations() -> str:
    return render_template("calculations.html")


@routes.get("/calculations/<kind>")
@access.require_login
def show_calculation_form(kind: str) -> ResponseReturnValue:
    raw_inputs, custom_types, blocks, input_error = _parse_inputs(kind), load_firm_valve_types(), [], None
    if request.args.keys() - {"building"}:
        try:
            blocks = validate_and_compute(kind, raw_inputs, custom_types).build_report(with_inputs=False)
        except InputError as error:
            input_error = error
    page = render_template(
        "calculation.html",
        kind=kind,
        raw=raw_inputs,
        example=load_example_inputs(kind),
        sections=KINDS[kind].form.build_sections(raw_inputs, input_error, custom_types),
        blocks=blocks,
        refusal=input_error,
        complaints=KINDS[kind].form.format_errors(input_error) if input_error else [],
        buildings=revisions.list_latest_revisions() if blocks and access.get_current_account().is_supervisor else [],
    )
    return page, 422 if input_error else 200


@routes.get("/calculations/<kind>/sheet.pdf")
@access.require_login
@use_pool("documents")
def download_sheet(kind: str) -> Response:
    return build_download_response(
        render_calculation_sheet(validate_and_compute(kind, _parse_inputs(kind), load_firm_valve_types())),
        f"{kind}.pdf",
    )


@routes.get("/calculations/<kind>/chart.svg")
@access.require_login
def download_chart(kind: str) -> Response:
    return _build_chart_response(validate_and_compute(kind, _parse_inputs(kind), load_firm_valve_types()))


@routes.post("/calculations/<kind>/attach")
@access.require_supervisor
def attach_calculation(kind: str) -> ResponseReturnValue:
    building_id = request.form.get("building", "")
    payload = {"kind": kind, "title": request.form.get("title", ""), "inputs": _parse_inputs(kind)}
    calculations.attach_calculation(access.get_current_account(), building_id, payload)
    flash(tr("The calculation is attached, and will be printed in this building's protocols."))
    return redirect(url_for(".show_building_calculations", building_id=building_id), 303)


@routes.get("/buildings/<building_id>/calculations")
@access.require_supervisor
@use_pool("plans")
def show_building_calculations(building_id: str) -> str:
    revision, blocks, input_error = revisions.find_revision(building_id), [], None
    try:
        with convert_plant_errors():
            blocks = build_planned_report(
                compute_planned_survey(CompiledBuilding(revisions.load_building(revision)), _get_survey_options())
            )
    except InputError as error:
        input_error = error
    attachments = calculations.list_attachments(building_id)
    return render_template(
        "building_calculations.html", revision=revision, attached=attachments, blocks=blocks, refusal=input_error
    )


@routes.get("/buildings/<building_id>/survey.pdf")
@access.require_supervisor
@use_pool("documents")
def download_survey_sheet(building_id: str) -> Response:
    building = revisions.load_building(revisions.find_revision(building_id))
    return build_download_response(
        render_survey_sheet(building, compute_planned_survey(CompiledBuilding(building), _get_survey_options())),
        "survey.pdf",
        building_id,
    )


def _get_survey_options() -> JsonObject:
    return {key: request.args[key] for key in ("operation", "material") if request.args.get(key)}


@routes.get("/buildings/<building_id>/calculations/<calculation_id>")
@access.require_supervisor
@use_pool("plans")
def show_attachment(building_id: str, calculation_id: str) -> str:
    attachment, revision = (
        calculations.find_attachment(building_id, calculation_id),
        revisions.find_revision(building_id),
    )
    blocks = compute_calculation(attachment.kind, attachment.inputs).build_report()
    return render_template("attached_calculation.html", one=attachment, revision=revision, blocks=blocks)


@routes.get("/buildings/<building_id>/calculations/<calculation_id>/sheet.pdf")
@access.require_supervisor
@use_pool("documents")
def download_attachment_sheet(building_id: str, calculation_id: str) -> Response:
    attachment, revision = (
        calculations.find_attachment(building_id, calculation_id),
        revisions.find_revision(building_id),
    )
    content = render_calculation_sheet(
        compute_calculation(attachment.kind, attachment.inputs), attachment.title, revision.name
    )
    return build_download_response(content, f"{attachment.kind}.pdf", attachment.id)


@routes.get("/buildings/<building_id>/calculations/<calculation_id>/chart.svg")
@access.require_supervisor
@use_pool("plans")
def download_attachment_chart(building_id: str, calculation_id: str) -> Response:
    attachment = calculations.find_attachment(building_id, calculation_id)
    return _build_chart_response(compute_calculation(attachment.kind, attachment.inputs))


@routes.post("/buildings/<building_id>/calculations/<calculation_id>/remove")
@access.require_supervisor
@use_pool("documents")
def remove_attachment(building_id: str, calculation_id: str) -> ResponseReturnValue:
    calculations.remove_attachment(access.get_current_account(), building_id, calculation_id)
    flash(tr("The calculation is removed. Protocols that are signed off keep it."))
    return redirect(url_for(".show_building_calculations", building_id=building_id), 303)
