"""Radiator presets by flat and room: the instruction sheet's checklist and the protocol's record."""

from collections import Counter
from collections.abc import Sequence

from reportlab.platypus import Flowable, Spacer

from fieldapp.balancing.planning.presets import Preset
from fieldapp.documents.pdf import parts
from fieldapp.documents.pdf.page import (
    BOLD,
    MUTED,
    OBLIQUE,
    Cell,
    StyledCell,
    build_body_text,
    build_heading,
    build_paragraph,
    build_table,
)
from fieldapp.jobs.ticks import PresetStatus, format_preset_mark, get_flat_name, get_room_name, list_preset_statuses
from fieldapp.messages.formatting import format_number
from fieldapp.messages.language import localize_decimal, tr
from fieldapp.messages.plant import get_preset_state_label
from fieldapp.messages.terms import get_trust_label


def build_preset_checklist(presets: Sequence[Preset]) -> list[Flowable]:
    if not presets:
        return []
    rows = list_preset_statuses(presets, {})
    grid_commands = [("GRID", (8, 1), (-1, -1), 0.6, MUTED)]
    return [
        *build_heading(tr("Radiator presets"), required_height=120),
        build_body_text(
            tr("Set these before the risers. A mark ! means that the valve cannot give the radiator's flow.")
        ),
        build_table(
            (*_get_headings(), tr("Done"), tr("No access")),
            [[*_build_cells(row), "", ""] for row in rows],
            (1.3, 2, 1.2, 1.4, 2.1, 0.8, 0.9, 1.1, 0.9, 1.1),
            right_aligned=(5, 6, 7),
            commands=grid_commands,
        ),
        *_build_basis_note(rows),
    ]


def build_preset_record(rows: list[PresetStatus]) -> list[Flowable]:
    if not rows:
        return []
    counts = Counter(row.state for row in rows)
    summary = tr(
        "Radiators set: {done} of {all}. No access: {shut}. Presets are recorded as set, and not as measured.",
        done=counts["set"],
        all=len(rows),
        shut=counts["no_access"],
    )
    cells = [[*_build_cells(row), get_preset_state_label(row.state)] for row in rows]
    return [
        *build_heading(tr("Radiator presets"), required_height=120),
        build_body_text(summary),
        build_table(
            (*_get_headings(), tr("State")), cells, (1.3, 2, 1.2, 1.4, 2.1, 0.8, 0.9, 1.1, 1.7), right_aligned=(5, 6, 7)
        ),
        *_build_basis_note(rows),
    ]


def _get_headings() -> tuple[str, ...]:
    names = tr("Flat"), tr("Room"), tr("Radiator"), tr("Riser"), tr("Valve")
    return (*names, tr("Flow") + "\nl/h", "Kv", tr("Preset"))


def _build_cells(row: PresetStatus) -> list[Cell]:
    preset, radiator = row.preset, row.preset.radiator
    computed_cells = (
        StyledCell(parts.format_flow(radiator.flow), OBLIQUE),
        StyledCell(format_number(preset.kv, 2), OBLIQUE),
    )
    preset_cell = StyledCell("! " * bool(preset.trouble) + localize_decimal(format_preset_mark(preset)), BOLD)
    return [
        get_flat_name(preset),
        get_room_name(preset),
        radiator.id,
        radiator.section,
        radiator.valve.name,
        *computed_cells,
        preset_cell,
    ]


def _build_basis_note(rows: list[PresetStatus]) -> list[Flowable]:
    valves = {row.preset.radiator.valve.name: row.preset.radiator.valve for row in rows}
    tables = ", ".join(f"{name} ({get_trust_label(valve.trust)})" for name, valve in valves.items())
    note = tr(
        "Flows are the design's, and Kv is computed for a proportional band of 2 K. Heat loads are as given: no "
        "conformity with a standard or a subsidy scheme is claimed. Tables: {tables}.",
        tables=tables,
    )
    return [Spacer(0, 3), build_paragraph(note, colour=MUTED)]
