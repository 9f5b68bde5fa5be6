"""PDF output of the calculations: standalone sheets and protocol sections."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

from reportlab.platypus import CondPageBreak, Flowable, Spacer

from fieldapp.balancing.building import Building
from fieldapp.balancing.job import Job
from fieldapp.calculations.blocks import Block, Chart, Heading, KeyValueList, Notice, Paragraph, Table
from fieldapp.calculations.calculate import AttachedCalculation, Calculation, compute_calculation
from fieldapp.calculations.registry import KINDS
from fieldapp.calculations.survey import report as survey_report
from fieldapp.calculations.survey.compute import compute_job_survey
from fieldapp.documents.pdf import parts
from fieldapp.documents.pdf.page import (
    BOLD,
    MUTED,
    SHADE,
    VERIFY,
    WIDTH,
    Cell,
    build_body_text,
    build_heading,
    build_paragraph,
    build_table,
    build_title,
    render_pdf,
)
from fieldapp.documents.report_chart import draw_report_chart
from fieldapp.errors import InputError
from fieldapp.messages.language import localize_decimal, tr
from fieldapp.parsing.json_types import JsonObject


def render_calculation_sheet(calculation: Calculation, name: str = "", building: str = "") -> bytes:
    """Return the calculation's PDF sheet. `name` and `building` are printed in its title and footer."""
    kind = tr(KINDS[calculation.kind].title)
    name = " · ".join(dict.fromkeys(filter(None, [kind, name])))
    story = [
        *build_title(tr("Calculation sheet"), name, building),
        _build_computed_notice(),
        *_iter_flowables(calculation.build_report()),
    ]
    return render_pdf(story, name, " · ".join(filter(None, [name, building])))


def render_survey_sheet(building: Building, survey: JsonObject) -> bytes:
    """Return the PDF sheet of a building survey."""
    kind = tr("Calculation sheet")
    story = [
        *build_title(kind, building.name, building.address),
        _build_computed_notice(),
        *_iter_flowables(survey_report.build_planned_report(survey)),
    ]
    return render_pdf(story, f"{kind}: {building.name}", f"{kind} · {building.name}", parts.format_banner(building))


def build_calculation_sections(
    job: Job,
    attached: Sequence[AttachedCalculation],
    recorded: Mapping[str, Mapping[str, float]],
    initial_flows: Mapping[str, float],
) -> list[Flowable]:
    """Return the protocol's sections for the building survey and the attached calculations.

    Args:
        recorded: Values recorded on site, by calculation id.
        initial_flows: Flow before balancing in m³/s, by riser.
    """
    story: list[Flowable] = []
    if job.building.insulation or job.building.one_pipe:
        survey = compute_job_survey(
            job.compiled, initial_flows, {result.valve: result.final_flow for result in job.results if result.known}
        )
        blocks = (
            list(survey_report.build_mains_section(survey["heat_loss"], by_section=False))
            if survey["heat_loss"]
            else []
        )
        if survey["rooms_after"]:
            is_finished = all(result.state != "not set" for result in job.results if result.design_flow)
            after_label = tr("After balancing") if is_finished else tr("Now, with the pass unfinished")
            blocks += survey_report.build_rooms_section(survey, tr("Before balancing"), after_label)
        if survey["findings"]:
            blocks += [Heading(tr("Not calculated")), *survey_report.build_notices(survey)]
        story += _iter_flowables(blocks)
    for attachment in attached:
        name = " · ".join(dict.fromkeys([tr(KINDS[attachment.kind].title), attachment.title]))
        story += build_heading(tr("Calculation: {name}", name=name), required_height=160)
        try:
            blocks = compute_calculation(attachment.kind, attachment.inputs).build_report(
                recorded=recorded.get(attachment.id, {})
            )
        except InputError as error:
            blocks = [Notice(" ".join([error.message, *map(str, error.mistakes)]))]
            blocks += _build_site_value_blocks(recorded.get(attachment.id, {}))
        story.append(build_body_text(tr("Its figures are computed, unless they are marked as found on site.")))
        story += _iter_flowables(blocks, as_subsection=True)
    for calculation_id, site_values in recorded.items():
        if all(
            attachment.id != calculation_id for attachment in attached
        ):  # the calculation was removed after the values were recorded
            story += _iter_flowables(_build_site_value_blocks(site_values))
    return story


def _build_site_value_blocks(site_values: Mapping[str, float]) -> list[Block]:
    pairs = [(key, localize_decimal(f"{value:g}")) for key, value in site_values.items()]
    return [Heading(tr("Found on site")), KeyValueList(pairs)] if pairs else []


def _build_computed_notice() -> Flowable:
    return build_body_text(tr("Every figure on this sheet is computed from the inputs. None is measured."))


def _iter_flowables(blocks: Iterable[Block], as_subsection: bool = False) -> Iterator[Flowable]:
    """Yield the flowables of report blocks. With `as_subsection`, headings are set as subheadings."""
    block_list = list(blocks)
    for block, next_block in zip(block_list, [*block_list[1:], None], strict=False):
        match block:
            case Heading(content):
                required_height = _compute_required_height(next_block)
                yield from (
                    [CondPageBreak(required_height), Spacer(0, 4), build_paragraph(content, 9, BOLD, space_after=4)]
                    if as_subsection
                    else build_heading(content, required_height)
                )
            case Paragraph(content):
                yield build_body_text(content)
            case Notice(content):
                border_commands = [("LINEBEFORE", (0, 0), (0, -1), 2, VERIFY), ("LEFTPADDING", (0, 0), (0, -1), 7)]
                yield build_table((), [[build_paragraph(content, 8.5)]], [1], commands=border_commands)
            case KeyValueList(pairs):
                yield build_table(
                    (), [(build_paragraph(label, colour=MUTED), value) for label, value in pairs], (1, 1.15)
                )
            case Table():
                yield _build_report_table(block)
            case Chart():
                yield draw_report_chart(block, WIDTH)
        if isinstance(block, Notice | KeyValueList | Table | Chart):
            yield Spacer(0, 6)


def _compute_required_height(block: Block | None) -> float:
    """Return the height in points that keeps a heading on the same page as `block`."""
    row_count = (
        len(block.rows) + 2 if isinstance(block, Table) else len(block.pairs) if isinstance(block, KeyValueList) else 7
    )
    return 190 if isinstance(block, Chart) else 40 + 17 * min(row_count, 10)


def _build_report_table(block: Table) -> Flowable:
    rows: list[Sequence[Cell]] = [
        [build_paragraph(cell, font=BOLD, align_right=k in block.numeric_columns) for k, cell in enumerate(row)]
        if n in block.highlighted_rows
        else row
        for n, row in enumerate(block.rows)
    ]
    shading_commands = [("BACKGROUND", (0, n + 1), (-1, n + 1), SHADE) for n in block.highlighted_rows]
    return build_table(block.headings, rows, block.column_weights, block.numeric_columns, shading_commands)
