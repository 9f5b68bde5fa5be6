"""The commands in docs/deployment.md run, and its limits match the code."""

import re
import shlex
from pathlib import Path

from click.testing import CliRunner

from fieldapp.balancing.job import MAX_VALVE_COUNT
from fieldapp.cli.commands import cli
from fieldapp.jobs import images
from fieldapp.jobs import intake as job_intake
from fieldapp.parsing import document, fields
from fieldapp.server.api.common import MAX_JSON_VALUE_COUNT
from fieldapp.storage.jobs import intake
from fieldapp.storage.tablet import queue_files
from tests.support.processes import Server, Store
from tests.support.service import PASSWORD

PAGE = (Path(__file__).parents[1] / "docs" / "deployment.md").read_text(encoding="utf-8")


def test_documented_commands_succeed(store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outputs = {}
    for line in "".join(re.findall(r"```sh\n(.*?)```", PAGE, re.DOTALL)).splitlines():
        tokens = shlex.split(line, comments=True)
        command_index, environment = (
            tokens.index("fieldapp"),
            {"FIELDAPP_DATA": str(store.directory), "FIELDAPP_DATABASE_URL": ""},
        )
        environment |= dict(word.split("=") for word in tokens[:command_index])
        arguments = tokens[command_index + 1 :] + ["--help"] * (
            "serve" in tokens
        )  # the server is started below, on loopback
        result = CliRunner().invoke(cli, arguments, input=f"{PASSWORD}\n" * 2, env=environment)
        assert result.exit_code == 0, result.output
        outputs[arguments[0]] = result.stdout.strip()
    with Server(Store(tmp_path / "trial"), outputs["token"]) as restored:
        assert restored.request_json("me")["name"] == "anna"


def test_documented_limits_match_code(app):
    settings, mb = app.config, 2**20
    for expected_text in (
        f"{settings['MAX_CONTENT_LENGTH'] // mb} MB; a tablet's queue file {queue_files.MAX_QUEUE_FILE_BYTES // mb} MB",
        f"{document.MAX_DEPTH} levels",
        f"{MAX_JSON_VALUE_COUNT:,}; in a file or a batch of entries {document.MAX_VALUES:,}",
        f"{fields.MAX_NAME_LENGTH:,} characters; a note {fields.MAX_NOTE_LENGTH:,}",
        f"A photo | {images.MAX_BYTES // mb} MB",
        f"{intake.MAX_BATCH_SIZE}; in a queue file {job_intake.MAX_READING_COUNT:,}",
        f"{job_intake.MAX_READING_COUNT:,} readings, {job_intake.MAX_ENTRY_COUNT:,} other entries, "
        f"{intake.MAX_PHOTO_COUNT:,} photos",
        f"{MAX_VALVE_COUNT:,} valves",
        f"{settings['REQUEST_BURST']:,} in {settings['REQUEST_BURST'] // settings['REQUESTS_PER_SECOND']} s",
        f"{settings['SERVER_THREADS'] * 3 // 4} for plans, {settings['SERVER_THREADS'] // 8} for documents",
    ):
        assert expected_text in PAGE
