"""The classification of findings for a job's review."""

from fieldapp.findings import Finding

# Findings that a supervisor should see first. A closed one reopens if it persists after its valve is read again.
ALARM_CODES = frozenset(
    {
        "blocked",
        "conflict",
        "limiter_off",
        "low_head",
        "off_target",
        "skipped",
        "strainer",
        "swapped_hoses",
        "typing_slip",
    }
    | {"wrong_valve_type", "poor_fit", "overtaken", "no_estimate", "refused_entry", "late_entries"}
    | {"no_flow", "plant_changed"}
)
# While one of these is open, a result may be wrong although it passes.
REASON_REQUIRED_CODES = frozenset({"conflict", "overtaken", "poor_fit", "refused_entry"})
# These report what the estimate already accounts for. They need no answer, and do not count as open.
INFORMATIONAL_CODES = frozenset(
    {"settled_slip", "other_layout", "layout_in_doubt", "worn_valves", "assumed_curve", "valve_turned"}
)


def is_alarm(finding: Finding) -> bool:
    """Return whether `finding` is an alarm. `plant_changed` is not one if the pump's head explains it."""
    return finding.code in ALARM_CODES and (finding.code != "plant_changed" or bool(finding.figures.get("suspects")))
