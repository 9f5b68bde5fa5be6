"""The protocol's sections on automatic valves and temperatures."""

from reportlab.platypus import Flowable

from fieldapp.balancing.assessment.spreads import Spread
from fieldapp.balancing.assessment.verdicts import ValveResult
from fieldapp.balancing.job import Job
from fieldapp.documents.pdf import parts
from fieldapp.documents.pdf.page import (
    BOLD,
    MUTED,
    OBLIQUE,
    Cell,
    StyledCell,
    build_heading,
    build_paragraph,
    build_table,
)
from fieldapp.messages.formatting import format_entered_value
from fieldapp.messages.language import tr, tr_as
from fieldapp.messages.plant import format_kelvin, format_spread_remark
from fieldapp.messages.terms import format_dial_setting, get_state_label, get_type_label


def build_automatic_valves_section(job: Job) -> list[Flowable]:
    rows = [
        _build_valve_row(job, result)
        for result in job.results
        if job.compiled.circuit.index[result.valve] in job.compiled.dials
    ]
    if not rows:
        return []
    headings = (
        tr("Valve"),
        tr("Type"),
        tr("Dialled to"),
        tr("Turns"),
        tr("Minimum pressure") + "\nkPa",
        tr("Evidence"),
    )
    legend = tr(
        "A dialled flow is not a measured one. It passes only where a reading shows that the valve has its minimum "
        "pressure: at the valve itself, or at a less favoured one. The latter would not reveal a blocked riser."
    )
    return [
        *build_heading(tr("Automatic valves"), required_height=100),
        build_paragraph(legend if job.compiled.topology.limiters else "", colour=MUTED, space_after=5),
        build_table(headings, rows, (1.7, 2.4, 1.3, 0.8, 1.3, 2.6), right_aligned=(2, 3, 4)),
    ]


def _build_valve_row(job: Job, result: ValveResult) -> list[Cell]:
    section, index = job.building.sections[result.valve], job.compiled.circuit.index
    assert section.valve is not None
    observation = job.history.latest.get(index[result.pressure_shown_by]) if result.pressure_shown_by else None
    evidence = (
        tr(
            "{value} read at {valve}",
            value=format_entered_value(observation.reading.entered),
            valve=observation.reading.valve,
        )
        if observation
        else "–"
    )
    return [
        StyledCell(result.valve, BOLD),
        get_type_label(section.valve.type),
        format_dial_setting(section, result.dial) if result.dial else get_state_label("not set"),
        parts.format_position(None if section.is_manual else result.position),
        parts.format_pressure(section.min_drop or None),
        evidence,
    ]


def build_temperatures_section(spreads: list[Spread]) -> list[Flowable]:
    if not spreads:
        return []
    headings = (
        tr("Riser"), tr("Supply") + "\n°C", tr("Return") + "\n°C", tr("Spread") + "\nK",
        tr_as("flow", "Design") + "\nK", tr("Expected") + "\nK", tr("Note"),
    )  # fmt: skip
    rows: list[list[Cell]] = [
        [
            StyledCell(s.valve, BOLD),
            *map(format_kelvin, (s.supply_c, s.return_c, s.spread, s.design)),
            StyledCell(format_kelvin(s.expected), OBLIQUE),
            format_spread_remark(s),
        ]
        for s in spreads
    ]
    legend = tr("A cross-check that changes no verdict. The expected spread is computed from the riser's flow.")
    return [
        *build_heading(tr("Temperatures"), required_height=100),
        build_paragraph(legend, colour=MUTED, space_after=5),
        build_table(headings, rows, (1.6, 1, 1, 1, 1, 1.1, 3.6), right_aligned=range(1, 6)),
    ]
