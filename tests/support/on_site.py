"""Factories for the entries that create or change a building on site."""

from tests.support.office import make_entry

VALVE = "STAD PN20 DN20"


def make_add_entry(name, lph=600, **fields):
    return make_entry(
        "add_riser", **{"name": name, "valve_type": VALVE} | ({"design_flow_lph": lph} if lph else {}) | fields
    )


def make_change_entry(valve, **fields):
    return make_entry("change_riser", valve=valve, **fields)


def make_remove_entry(valve, **fields):
    return make_entry("remove_riser", valve=valve, **fields)


def make_new_job_entry(names="abc", **fields):
    risers = [{"name": name, "valve_type": VALVE, "design_flow_lph": 600} for name in names]
    return make_entry("new_job", **{"name": "Found block", "risers": risers} | fields)


def accept_site_changes(supervisor, job):
    supervisor.post_entries(job, make_entry("acceptance", accepts=supervisor.get(f"{job}/risers").json["to_accept"]))
