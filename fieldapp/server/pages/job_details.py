"""The form with a job's client, order, due date, crew and instruments."""

from functools import partial

from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from fieldapp.errors import InputError
from fieldapp.messages.language import tr
from fieldapp.parsing.json_types import JsonObject
from fieldapp.server import access
from fieldapp.server.forwarding import use_pool
from fieldapp.server.pages.common import handle_form_submission
from fieldapp.storage.jobs import details
from fieldapp.storage.jobs.state import StoredJobState
from fieldapp.storage.people import accounts, firm

routes = Blueprint("job_details", __name__)


def get_job_form_choices() -> dict[str, object]:
    """Return the template context of the job form: users, instruments, today's date and the firm's time zone."""
    users, instruments = accounts.list_accounts(), firm.list_instruments()
    return {
        "people": users,
        "register": instruments,
        "today": firm.get_local_date(),
        "firms_zone": firm.get_time_zone().key,
    }


def parse_job_details_form() -> JsonObject:
    form = request.form
    return (
        {key: form[key] for key in ("client", "order_number", "language", "time_zone") if key in form}
        | {key: form.getlist(key) for key in ("crew", "instruments")}
        | {"due_on": form.get("due_on") or None}
        | ({"lowest_position": form["lowest_position"].strip() or None} if "lowest_position" in form else {})
        | ({"verify_percent": form["verify_percent"].strip(" %") or 0} if "verify_percent" in form else {})
    )


@routes.get("/jobs/<job_id>/details")
@access.require_supervisor
@use_pool("plans")
def show_job_details(job_id: str, error: InputError | None = None) -> str:
    return render_template("job_details.html", record=details.find_job(job_id), refusal=error, **get_job_form_choices())


@routes.post("/jobs/<job_id>/details")
@access.require_supervisor
@use_pool("plans")
def update_job_details(job_id: str) -> ResponseReturnValue:
    job, archived = details.find_job(job_id), request.form.get("archived")

    def save_details() -> None:
        details.update_job(
            access.get_current_account(), job, parse_job_details_form() if archived is None else {"archived": archived}
        )
        StoredJobState(job).store_summary()

    return handle_form_submission(save_details, tr("Saved."), partial(show_job_details, job_id))
