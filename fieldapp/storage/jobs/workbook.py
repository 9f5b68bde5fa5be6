"""Export of a job's results into the firm's workbook."""

from dataclasses import replace

from fieldapp.jobs.site.messages import format_change_summary
from fieldapp.parsing.json_types import JsonObject
from fieldapp.spreadsheets.building_source import parse_riser_table
from fieldapp.spreadsheets.risers.table import read_riser_sheets
from fieldapp.spreadsheets.tables.choices import get_chosen_encoding
from fieldapp.spreadsheets.tables.diagnostics import Note, NoteCode
from fieldapp.spreadsheets.write_back.results import FilledWorkbook, build_default_workbook, fill_workbook
from fieldapp.storage.buildings.table_files import find_source_file, load_saved_choices
from fieldapp.storage.buildings.valve_types import load_firm_valve_types
from fieldapp.storage.db.tables import JobRecord
from fieldapp.storage.jobs.state import StoredJobState


def build_results_workbook(
    record: JobRecord, template: bytes = b"", choices: JsonObject | None = None
) -> FilledWorkbook:
    """Return a workbook with the results: `template`, else the building's source file, else a plain riser table."""
    overrides = {key: value for key, value in (choices or {}).items() if value}
    job_state = StoredJobState(record)
    # After on-site changes, the source file's names and design flows no longer match the verdicts.
    source_file = None if template or job_state.as_built.changes else find_source_file(record.revision)
    data, options = (source_file.content, source_file.options) if source_file else (template, {})
    if options.get("columns") and overrides.get("columns"):
        overrides["columns"] = f"{options['columns']}; {overrides['columns']}"
    job = job_state.job
    data = data or build_default_workbook(job.building)
    table = parse_riser_table(
        read_riser_sheets(data, get_chosen_encoding(options | overrides)),
        options | overrides,
        load_firm_valve_types(),
        load_saved_choices if template else None,
    )
    workbook = fill_workbook(data, table, job)
    summary_sentences = format_change_summary(job_state.on_site, list(job.building.estimated_flows))
    return replace(
        workbook, notes=[*workbook.notes, *(Note(NoteCode.READ_AS, sentence) for sentence in summary_sentences)]
    )
