"""The building editor, for a riser table or YAML text. An upload opens in it as a preview."""

from dataclasses import replace

from flask import Blueprint, flash, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from fieldapp.buildings.conversion import deserialize_building
from fieldapp.buildings.yaml_export import dump_building_yaml
from fieldapp.errors import InputError, PlantError
from fieldapp.messages.errors import to_input_error
from fieldapp.messages.language import tr, trn
from fieldapp.parsing.decode import ENCODINGS, decode_text
from fieldapp.server import access
from fieldapp.server.forwarding import use_pool
from fieldapp.server.pages.editor_form import EditorState, parse_editor_form
from fieldapp.server.pages.sheet_view import SheetView
from fieldapp.spreadsheets.building_source import (
    Draft,
    build_table_draft,
    is_table,
    parse_riser_table,
    parse_text_draft,
)
from fieldapp.spreadsheets.radiators import import_radiator_table
from fieldapp.spreadsheets.risers.headings import format_canonical_heading, format_localized_heading, list_all_headings
from fieldapp.spreadsheets.risers.table import Grid, RiserTable
from fieldapp.spreadsheets.tables.diagnostics import NoteCode
from fieldapp.storage.buildings import revisions
from fieldapp.storage.buildings.table_files import load_saved_choices
from fieldapp.storage.buildings.valve_types import load_all_valve_types, load_firm_valve_types
from fieldapp.storage.exceptions import ConflictError

routes = Blueprint("editor", __name__, url_prefix="/buildings")
_DEFAULT_HEADINGS = (
    "riser", "location", "design flow [l/h]", "valve", "riser length [m]", "riser bore [mm]", "riser zeta",
    "main length [m]", "main bore [mm]",
)  # fmt: skip


@routes.get("/new")
@access.require_supervisor
def show_new_building() -> str:
    editor_state = (
        EditorState() if "text" in request.args else EditorState().with_grid(Grid(list(_DEFAULT_HEADINGS), [], {}))
    )
    return _render_editor(editor_state, _parse_table(editor_state))


@routes.get("/<building_id>/edit")
@access.require_supervisor
@use_pool("plans")
def edit_building(building_id: str) -> str:
    """Open a revision in the editor. Saving an older revision restores it as the newest."""
    revision = revisions.find_revision(building_id, request.args.get("revision", type=int))
    # A source submitted through the API is often a single long line.
    source = dump_building_yaml(revision.document) if "\n" not in revision.source.strip() else revision.source
    editor_state = EditorState(
        text=source, building_id=building_id, based_on=revisions.find_revision(building_id).number
    )
    if revision.grid and "text" not in request.args:
        editor_state = editor_state.with_grid(Grid(**revision.grid))
    return _render_editor(editor_state, _parse_table(editor_state))


@routes.post("/upload")
@access.require_supervisor
@use_pool("documents")
def upload_building() -> ResponseReturnValue:
    file, building_id = request.files.get("file"), request.form.get("building_id", "")
    data, name = (file.read(), file.filename or "") if file else (b"", "")
    latest = revisions.find_revision(building_id) if building_id else None
    editor_state = EditorState(building_id=building_id, based_on=latest.number if latest else 0)
    options = latest.grid["options"] if latest and latest.grid else {"name": name.rpartition(".")[0]}
    try:
        editor_state = (
            editor_state.with_file(data, options)
            if is_table(data, name)
            else replace(editor_state, text=decode_text(data))
        )
        table = _parse_table(editor_state, is_new=True)
    except InputError as error:
        return render_template("buildings.html", revisions=revisions.list_latest_revisions(), refusal=error), 422
    return _render_preview(editor_state, table)


@routes.post("/<building_id>/radiators")
@access.require_supervisor
@use_pool("documents")
def import_radiators(building_id: str) -> ResponseReturnValue:
    """Open the latest revision as unsaved text, with the uploaded table's radiators added."""
    latest, file = revisions.find_revision(building_id), request.files.get("file")
    editor_state = EditorState(
        text=dump_building_yaml(latest.document), building_id=building_id, based_on=latest.number
    )
    try:
        document, notes = import_radiator_table(latest.document, file.read() if file else b"", load_firm_valve_types())
    except InputError as error:
        return _render_editor(editor_state, None, error=error), 422
    return _render_editor(
        replace(editor_state, text=dump_building_yaml(document)), None, Draft(document, radiator_notes=tuple(notes))
    )


@routes.post("/edit")
@access.require_supervisor
@use_pool("documents")
def submit_editor_form() -> ResponseReturnValue:
    editor_state = parse_editor_form(request.form)
    table = _parse_table(editor_state, is_new=not request.form.get("file"))
    if request.form.get("do") != "save":
        return _render_preview(editor_state, table)
    try:
        if editor_state.building_id:
            revision = revisions.revise_building(
                access.get_current_account(),
                editor_state.building_id,
                editor_state.based_on,
                _build_draft(editor_state, table),
            )
        else:
            revision = revisions.add_building(access.get_current_account(), _build_draft(editor_state, table))
    except ConflictError as error:
        latest_number = revisions.find_revision(editor_state.building_id).number
        return _render_editor(replace(editor_state, based_on=latest_number), table, error=error, conflict=True), 409
    except (InputError, PlantError) as error:
        return _render_editor(editor_state, table, error=to_input_error(error)), 422
    queried_messages = (
        [note.message for note in table.diagnostics.notes if note.code == NoteCode.QUERIED] if table else []
    )
    query_warning = (
        [
            trn("{count} figure was queried:", "{count} figures were queried:", len(queried_messages)),
            queried_messages[0][:400],
        ]
        if queried_messages
        else []
    )
    flash(" ".join([tr("Saved as revision {number}.", number=revision.number), *query_warning]))
    return redirect(url_for("building_pages.show_building", building_id=revision.building_id), 303)


def _parse_table(editor_state: EditorState, *, is_new: bool = False) -> RiserTable | None:
    """Return the editor's riser table, or None in text mode.

    Saved parsing choices apply only to a new upload; after that they are editable form fields.
    """
    recall = load_saved_choices if is_new and editor_state.file else None
    return (
        parse_riser_table(editor_state.sheets, editor_state.options, load_firm_valve_types(), recall)
        if editor_state.sheets
        else None
    )


def _build_draft(editor_state: EditorState, table: RiserTable | None) -> Draft:
    if table is None:
        return parse_text_draft(editor_state.text, load_firm_valve_types())
    return replace(build_table_draft(table, load_firm_valve_types()), file=editor_state.file)


def _render_preview(editor_state: EditorState, table: RiserTable | None) -> ResponseReturnValue:
    try:
        return _render_editor(editor_state, table, draft=_build_draft(editor_state, table))
    except InputError as error:
        return _render_editor(editor_state, table, error=error), 422


def _render_editor(
    editor_state: EditorState,
    table: RiserTable | None,
    draft: Draft | None = None,
    error: InputError | None = None,
    conflict: bool = False,
) -> str:
    return render_template(
        "grid_editor.html" if table else "text_editor.html",
        work=editor_state,
        options=table.raw_options if table else {},
        view=table and SheetView(table, error, is_from_file=bool(editor_state.file)),
        encodings=ENCODINGS,
        draft=draft,
        building=draft and deserialize_building(draft.document),
        refusal=error,
        conflict=conflict,
        headings={
            format_canonical_heading(heading): format_localized_heading(heading) for heading in list_all_headings()
        },
        valve_names=list(load_all_valve_types()),
    )
