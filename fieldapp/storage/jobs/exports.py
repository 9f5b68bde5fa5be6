"""The downloadable files of a building or job, by file name. The API and the pages share them."""

from urllib.parse import quote

from fieldapp.balancing.planning.compiled import CompiledBuilding
from fieldapp.balancing.planning.fixed_plan import plan_building
from fieldapp.buildings.yaml_export import dump_building_yaml
from fieldapp.documents.figures.chart import draw_deviation_chart
from fieldapp.documents.figures.graphics import render_svg
from fieldapp.documents.figures.schematic import draw_schematic
from fieldapp.documents.instruction_sheet import render_instruction_sheet
from fieldapp.documents.pdf.page import WIDTH
from fieldapp.documents.valve_labels import render_valve_labels
from fieldapp.jobs.responses import ResultsSchema, StepSchema
from fieldapp.messages.language import tr
from fieldapp.spreadsheets import export
from fieldapp.storage.buildings.revisions import load_building
from fieldapp.storage.db.tables import JobRecord, Revision
from fieldapp.storage.exceptions import NotFoundError
from fieldapp.storage.jobs.as_built import list_stored_readings
from fieldapp.storage.jobs.signoff import get_protocol_pdf, render_positions_pdf
from fieldapp.storage.jobs.state import StoredJobState

BUILDING_FILES = ("building.yaml", "sheet.pdf", "plan.csv", "plan.xlsx", "schematic.svg")
JOB_FILES = (
    "protocol.pdf", "sheet.pdf", "plan.csv", "plan.xlsx", "readings.csv", "readings.xlsx", "results.csv",
    "results.xlsx", "schematic.svg", "chart.svg", "positions.pdf",
)  # fmt: skip
_MAX_LINKED_ID_LENGTH = 80  # characters of a valve id; keeps the QR code coarse enough to scan
TEMPLATE_FILES = ("risers.csv", "risers.xlsx")


def get_media_type(name: str) -> str:
    return export.MEDIA_TYPES[name.rpartition(".")[2]]


def _split_file_name(name: str, allowed_names: tuple[str, ...]) -> list[str]:
    """Return the stem and suffix of `name`. Raise NotFoundError if it is not in `allowed_names`."""
    if name not in allowed_names:
        raise NotFoundError(tr("There is no such file. There are: {names}.", names=", ".join(allowed_names)))
    return name.split(".")


def render_template_file(name: str) -> bytes:
    return export.build_riser_template(_split_file_name(name, TEMPLATE_FILES)[1])


def render_building_file(revision: Revision, name: str) -> bytes:
    """Return the content of the file `name`, one of `BUILDING_FILES`."""
    stem, suffix = _split_file_name(name, BUILDING_FILES)
    if stem == "building":
        return dump_building_yaml(revision.document).encode()
    if stem == "schematic":
        return render_svg(draw_schematic(CompiledBuilding(load_building(revision)))).encode()
    building_plan = plan_building(load_building(revision))
    if stem == "sheet":
        return render_instruction_sheet(building_plan)
    return export.build_spreadsheet(StepSchema(many=True).dump(building_plan.steps), export.PLAN_COLUMNS, suffix)


def render_job_file(record: JobRecord, name: str) -> bytes:
    """Return the content of the file `name`, one of `JOB_FILES`."""
    stem, suffix = _split_file_name(name, JOB_FILES)
    if stem == "protocol":
        return get_protocol_pdf(record)
    if stem == "readings":
        readings = list_stored_readings(record)[0]
        return export.build_spreadsheet(map(export.build_reading_row, readings), export.READING_COLUMNS, suffix)
    if stem == "positions":
        return render_positions_pdf(record)
    if stem == "chart":
        return render_chart_svg(record)
    job = StoredJobState(record).job
    if stem == "schematic":
        return render_svg(draw_schematic(job.compiled, job.results)).encode()
    if stem == "sheet":
        return render_instruction_sheet(plan_building(job.building, job.instrument))
    if stem == "plan":
        return export.build_spreadsheet(StepSchema(many=True).dump(job.plan.steps), export.PLAN_COLUMNS, suffix)
    rows = map(export.build_result_row, ResultsSchema().dump(job)["valves"])
    return export.build_spreadsheet(rows, export.RESULT_COLUMNS, suffix)


def render_chart_svg(record: JobRecord, width: float = WIDTH) -> bytes:
    """Return the job's deviation chart as SVG, `width` points wide."""
    if risers := [result for result in StoredJobState(record).job.results if result.design_flow]:
        return render_svg([draw_deviation_chart(risers, width)]).encode()
    raise NotFoundError(tr("There is no result for any riser."))


def render_labels(record: JobRecord, base_url: str) -> bytes:
    """Return the PDF of valve labels. Their URLs identify the building, so they remain valid for later jobs."""
    url_prefix = f"{base_url}field/#/buildings/{record.revision.building_id}/valves/"
    return render_valve_labels(
        StoredJobState(record).job.building, lambda valve: url_prefix + quote(valve[:_MAX_LINKED_ID_LENGTH], safe="")
    )
