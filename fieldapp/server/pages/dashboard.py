"""The dashboard, which lists the jobs that the user can access, and the queue file import page."""

from datetime import datetime, timedelta

from babel.dates import format_timedelta
from flask import Blueprint, render_template, request
from flask.typing import ResponseReturnValue

from fieldapp.errors import InputError, PlantError
from fieldapp.messages.errors import to_input_error
from fieldapp.messages.language import get_language, get_locale, tr
from fieldapp.server import access
from fieldapp.server.forwarding import use_pool
from fieldapp.server.workers.summaries import refresh_stale_summaries
from fieldapp.storage.db.tables import get_utc_now
from fieldapp.storage.jobs import dashboard
from fieldapp.storage.people import accounts
from fieldapp.storage.tablet import queue_files

routes = Blueprint("dashboard", __name__)


def format_relative_time(timestamp: datetime) -> str:
    if get_utc_now() - timestamp < timedelta(minutes=1):
        return tr("just now")
    return format_timedelta(timestamp - get_utc_now(), add_direction=True, locale=get_locale(get_language()))


@routes.get("/")
@access.require_login
def show_dashboard() -> str:
    query_arguments, account = (
        {key: value for key, value in request.args.items() if value},
        access.get_current_account(),
    )
    refresh_stale_summaries()
    return render_template(
        "dashboard.html",
        listing=dashboard.list_jobs(account, query_arguments),
        asked={
            key: value
            for key, value in query_arguments.items()
            if key in dashboard.JobQuerySchema().fields and key != "offset"
        },
        people=[person.name for person in accounts.list_accounts()] if account.is_supervisor else [],
        reasons=dashboard.ATTENTION_REASONS,
    )


@routes.before_request
def _raise_upload_limit() -> None:
    if request.endpoint == "dashboard.import_queue_file":
        request.max_content_length = queue_files.MAX_QUEUE_FILE_BYTES


@routes.route("/import", methods=["GET", "POST"])
@access.require_login
@use_pool("documents", when=lambda: request.method == "POST")
def import_queue_file() -> ResponseReturnValue:
    if request.method != "POST":
        return render_template("import.html")
    try:
        content = request.files["file"].read()
        return render_template(
            "import.html", imported=queue_files.import_queue_file(access.get_current_account(), content)
        )
    except (InputError, PlantError) as error:
        return render_template("import.html", refusal=to_input_error(error)), 422
