"""Writing a job's results into a copy of the firm's workbook on disk."""

from pathlib import Path

from fieldapp.balancing.job import Job
from fieldapp.errors import InputError, ValidationIssue
from fieldapp.messages.language import tr
from fieldapp.parsing.decode import read_bytes, write_bytes
from fieldapp.spreadsheets.building_source import Draft, parse_riser_table
from fieldapp.spreadsheets.risers.table import read_riser_sheets
from fieldapp.spreadsheets.tables.diagnostics import Note, log_notes
from fieldapp.spreadsheets.tables.header import compute_fingerprint
from fieldapp.spreadsheets.write_back.results import build_default_workbook, fill_workbook


def write_workbook(path: str | Path | None, template: str | Path | None, draft: Draft, job: Job) -> list[Note]:
    """Write the results into `template`, or else the draft's table, save that to `path`, and return the notes.

    A template with the same headings as the draft's table reuses that table's choices.
    """
    if path is None:
        if template is not None:
            raise InputError(tr("A template needs a workbook to be written to."))
        return []
    data, table = draft.file, draft.table
    if template is not None or table is None:
        data = build_default_workbook(job.building) if template is None else read_bytes(template)
        saved_choices = {compute_fingerprint(table.structure.blocks[0].header): table.choice_options} if table else {}
        table = parse_riser_table(
            read_riser_sheets(data), {}, draft.document["valve_types"], lambda _keys: saved_choices
        )
    workbook = fill_workbook(data, table, job)
    if Path(path).suffix.lower() != f".{workbook.suffix}":
        message = tr("Its name must end in .{suffix}.", suffix=workbook.suffix)
        raise InputError(tr("The file cannot be written."), [ValidationIssue(str(path), message)])
    write_bytes(path, workbook.content)
    log_notes(workbook.notes)
    return workbook.notes
