"""The protocol's sections on estimated design flows and on changes made to the building on site."""

from datetime import tzinfo

from reportlab.platypus import Flowable, Spacer

from fieldapp.balancing.job import Job
from fieldapp.documents.pdf.page import BOLD, FAIL, MUTED, build_body_text, build_heading, build_paragraph, build_table
from fieldapp.documents.protocol.data import ProtocolData
from fieldapp.documents.protocol.log import format_reading_time
from fieldapp.jobs.readings.times import build_reading_time
from fieldapp.jobs.site.messages import describe_change, describe_estimation_method, describe_flow_source, format_flow
from fieldapp.jobs.site.summary_types import EntryOrigin, SiteSummary
from fieldapp.messages.language import tr
from fieldapp.units import LPH


def format_entry_time(entry_metadata: EntryOrigin, zone: tzinfo) -> str:
    return format_reading_time(build_reading_time(entry_metadata["taken_at"], entry_metadata["stored_at"], zone))


def describe_acceptance_status(site_changes: SiteSummary, zone: tzinfo) -> list[str]:
    """Return a sentence on who listed the risers on site, if anyone did, then one on the supervisor's acceptance."""
    started, accepted = site_changes["started"], site_changes["accepted"]
    listing_sentence = started and tr(
        "{user} listed the risers on site on {time}.", user=started["user"], time=format_entry_time(started, zone)
    )
    acceptance_sentence = (
        tr(
            "{user} accepted the building as found on {time}.",
            user=accepted["user"],
            time=format_entry_time(accepted, zone),
        )
        if accepted
        else tr("No supervisor has accepted the building as found yet.")
    )
    return [listing_sentence, acceptance_sentence] if listing_sentence else [acceptance_sentence]


def build_as_built_section(data: ProtocolData) -> list[Flowable]:
    if not (site_changes := data.on_site):
        return []
    *listing_sentences, acceptance_sentence = describe_acceptance_status(site_changes, data.zone)
    story = [*build_heading(tr("The building as found"), required_height=100), *map(build_body_text, listing_sentences)]
    rows = [
        (
            build_paragraph(change["riser"], font=BOLD),
            "\n".join(filter(None, [describe_change(change), change["note"]])),
            change["user"],
            format_entry_time(change, data.zone),
        )
        for change in site_changes["history"]
    ]
    if rows:
        headings = (tr("Riser"), tr("What was changed"), tr("By"), tr("Time"))
        story += [build_table(headings, rows, (1.2, 4.4, 1, 1.7)), Spacer(0, 4)]
    return [
        *story,
        build_body_text(acceptance_sentence)
        if site_changes["accepted"]
        else build_paragraph(acceptance_sentence, 9, BOLD, FAIL),
    ]


def build_estimated_flows_section(job: Job, data: ProtocolData) -> list[Flowable]:
    if not (sources := job.building.estimated_flows):
        return []
    estimate_inputs = {
        riser["name"]: riser["figures"] for riser in data.on_site.get("risers", ()) if not riser["removed"]
    }
    rows = [
        (
            build_paragraph(name, font=BOLD),
            format_flow((job.building.sections[name].design_flow or 0) / LPH),
            describe_flow_source(estimate_inputs.get(name, {}), source),
        )
        for name, source in sources.items()
    ]
    legend = [tr("No design was at hand for these risers. Their verdicts compare the flow with an estimate.")]
    legend += map(describe_estimation_method, sorted(set(sources.values())))
    return [
        *build_heading(tr("Estimated design flows"), required_height=110),
        build_paragraph(" ".join(legend), colour=MUTED, space_after=5),
        build_table((tr("Riser"), tr("Design flow"), tr("Basis")), rows, (1.2, 1.2, 5.9)),
    ]
