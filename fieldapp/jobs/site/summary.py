"""A summary of the crew's changes to the building, as plain data for the tablet, the supervisor and the protocol."""

from collections.abc import Sequence
from typing import cast

from fieldapp.jobs.entries.new_job import NewJobEntry
from fieldapp.jobs.entries.registry import CHANGE_KINDS
from fieldapp.jobs.rows import EntryRow, FlowInputs
from fieldapp.jobs.site.as_built import AsBuiltBuilding, AsBuiltRiser
from fieldapp.jobs.site.logs import get_display_name
from fieldapp.jobs.site.schema import extract_flow_inputs
from fieldapp.jobs.site.summary_types import EntryOrigin, RiserSummary, SiteSummary


def filter_changes(entries: Sequence[EntryRow]) -> list[EntryRow]:
    """Return the entries that change the building, with their originally entered keys."""
    return [row | cast(EntryRow, row.get("entered", {})) for row in entries if row["kind"] in CHANGE_KINDS]


def find_last_change(entries: Sequence[EntryRow]) -> EntryRow | None:
    """Return the latest entry that created or changed the building, or None. An acceptance must refer to it."""
    return next((row for row in reversed(entries) if row["kind"] in (NewJobEntry.kind, *CHANGE_KINDS)), None)


def summarize_site_changes(as_built: AsBuiltBuilding, entries: Sequence[EntryRow], revision: int = 0) -> SiteSummary:
    """Return the summary, or {} if the crew changed nothing. An acceptance is valid until the next change or
    revision.
    """
    if (last := find_last_change(entries)) is None:
        return {}
    start = next((row for row in entries if row["kind"] == NewJobEntry.kind), None)
    acceptances = (row for row in entries if row["kind"] == "acceptance" and row["number"] > last["number"])
    acceptance = next((row for row in acceptances if row["revision"] == revision), None)
    return {
        "started": _get_entry_origin(start) if start else None,
        "risers": serialize_risers(as_built, entries),
        "history": [{"riser": get_display_name(as_built, riser), **keys} for riser, keys in as_built.history],
        "last": {"id": last["id"], "number": last["number"]},
        "accepted": _get_entry_origin(acceptance) if acceptance else None,
    }


def serialize_risers(as_built: AsBuiltBuilding, entries: Sequence[EntryRow]) -> list[RiserSummary]:
    """Return each riser's current description, the inputs of its design flow, and its description in the job's
    revision.
    """
    initial_risers = {
        riser["name"]: riser for row in entries if row["kind"] == NewJobEntry.kind for riser in row["risers"]
    }

    def get_flow_inputs(riser: AsBuiltRiser) -> FlowInputs:
        initial_riser = initial_risers.get(riser.key, {})
        is_unchanged = initial_riser.get("flow_lph") == riser.flow
        return riser.flow_inputs or (extract_flow_inputs(initial_riser) if is_unchanged else {})

    return [
        {
            **riser.to_description(),
            "key": riser.key,
            "removed": riser.removed,
            "moved": riser.moved,
            "figures": get_flow_inputs(riser),
            "office": riser.office,
        }
        for riser in as_built.risers
    ]


def _get_entry_origin(row: EntryRow) -> EntryOrigin:
    return {"user": row.get("user", ""), "stored_at": row.get("stored_at", ""), "taken_at": row.get("taken_at", "")}
