"""The verification round after the pass: the required percentage, and the risers selected by a witness."""

import re

import pytest

from tests.support.office import make_entry, make_finished_pass, make_flow_reading
from tests.support.service import make_reading

pytestmark = pytest.mark.usefixtures("english_only")


def get_next_step(user, job):
    return user.get(f"{job}/next").json


def test_done_step_lists_all_unmeasured_risers(technician, job):
    assert get_next_step(technician, job)["unmeasured"] == []
    technician.post_entries(job, *make_finished_pass()[:3], make_flow_reading("verify", "b", 600))
    assert (get_next_step(technician, job)["action"], get_next_step(technician, job)["unmeasured"]) == (
        "done",
        ["a", "c"],
    )


@pytest.mark.parametrize(("percent", "riser_count"), [(100, 3), (50, 2), (33, 1)])
def test_required_verifications_follow_walking_order_and_block_sign_off(
    supervisor, technician, job, percent, riser_count
):
    assert supervisor.patch(job, verify_percent=percent).json["verify_percent"] == percent
    technician.post_entries(job, *make_finished_pass()[:3])
    requested = get_next_step(technician, job)["verify"]
    assert (
        len(requested) == riser_count
        and requested == sorted(requested)
        and "requires" in get_next_step(technician, job)["message"]
    )
    assert f"requires {riser_count} more riser" in str(supervisor.post(f"{job}/protocols", {}).json["errors"])
    assert (
        "not yet shown to be balanced" in (text := supervisor.get_protocol_text(job))
        and f"Have {riser_count} more riser" in text
    )
    technician.post_entries(job, *(make_flow_reading("verify", valve, 600) for valve in requested))
    assert "requires" not in get_next_step(technician, job)[
        "message"
    ] and "more riser" not in supervisor.get_protocol_text(job)


def test_skipped_riser_is_replaced_in_verification_round(supervisor, technician, job):
    supervisor.patch(job, verify_percent=50)
    technician.post_entries(job, *make_finished_pass()[:3])
    locked = get_next_step(technician, job)["verify"][0]
    technician.post_entries(job, make_reading("skip", locked, note="No key"))
    assert (
        get_next_step(technician, job)["verify"]
        == get_next_step(technician, job)["unmeasured"]
        == [valve for valve in "abc" if valve != locked]
    )


def test_verify_percent_above_100_is_rejected(supervisor, job):
    assert supervisor.patch(job, verify_percent=101).json["errors"][0]["where"] == "verify_percent"


def test_witness_readings_are_printed_next_to_reported_flows_and_affect_verdict(supervisor, technician, job):
    technician.post_entries(job, *make_finished_pass())
    assert supervisor.sign_in_browser().post(job, do="witness", name="W. Ness", valve=["c", "a"]).status_code == 303
    assert (
        get_next_step(technician, job)["verify"][:2] == ["a", "c"]
        and "witness" in get_next_step(technician, job)["message"]
    )
    assert "witness's picks" in str(supervisor.post(f"{job}/protocols", {}).json["errors"])
    assert supervisor.get_protocol_text(job).count("not yet read again") == 2
    technician.post_entries(
        job,
        mistyped := make_flow_reading("verify", "a", 61),
        make_flow_reading("verify", "a", 612, corrects=mistyped["id"]),
        make_flow_reading("verify", "c", 510),
    )
    text = supervisor.get_protocol_text(job)
    assert re.search(
        r"a W. Ness 600 ± \d+ measured 612 l/h 612 \+2.0 % c W. Ness 600 ± \d+ measured 510 l/h 510 −15.0", text
    )
    assert "The building is balanced" not in text and "510" in supervisor.browser.get(job).text


def test_skipped_witness_selection_is_printed_as_skipped(supervisor, technician, job):
    technician.post_entries(
        job,
        *make_finished_pass(),
        make_entry("witness", valve="b", name="W. Ness"),
        make_reading("skip", "b", note="Locked"),
    )
    assert re.search(r"b W. Ness 600 ± \d+ measured skipped", supervisor.get_protocol_text(job))
    assert "witness" not in get_next_step(technician, job)["message"]
