"""The summary of a crew's changes to the building, as it is sent to tablets and stored in signed protocols."""

from typing import Any, NotRequired, TypedDict

from fieldapp.jobs.rows import FlowInputs


class RiserDescription(TypedDict):
    name: str
    location: str
    valve_type: str
    design_flow_lph: float
    estimated_from: str | None


class RiserStatus(RiserDescription):
    key: str
    removed: bool
    moved: bool
    figures: FlowInputs


class RiserSummary(RiserStatus):
    office: RiserDescription | None  # in the job's revision, unless it was added on site


class EntryOrigin(TypedDict):
    user: str
    stored_at: str
    taken_at: str


class RiserEvent(EntryOrigin):
    """One effect of an entry on a riser."""

    what: str
    number: int  # the entry's
    note: str
    riser: NotRequired[str]  # its display name; set in the summary
    # By `what`: a RiserDescription, a flow in l/h, or a text.
    old: NotRequired[Any]
    new: NotRequired[Any]
    figures: NotRequired[FlowInputs]


class EntryReference(TypedDict):
    id: str
    number: int


class SiteSummary(TypedDict, total=False):
    """It has all keys, or none if the crew changed nothing."""

    started: EntryOrigin | None  # of a job that was started on site
    risers: list[RiserSummary]
    history: list[RiserEvent]
    last: EntryReference  # the latest change
    accepted: EntryOrigin | None
