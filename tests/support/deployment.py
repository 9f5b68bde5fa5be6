"""Runners for the samples in config/deployment, adapted only to use loopback and a temporary directory."""

import os
import re
import socket
import subprocess
import sys
from contextlib import contextmanager

from fieldapp.resources import CONFIG
from tests.support.processes import HttpClient, ProcessTree, wait_until

SAMPLES = CONFIG / "deployment"


def render_sample(name, replacements):
    text = (SAMPLES / name).read_text(encoding="utf-8")
    for old, new in replacements.items():
        assert old in text, old
        text = text.replace(old, str(new))
    return text


def load_sample_settings():
    return dict(re.findall(r"(?m)^(\w+)=(.*)$", render_sample("fieldapp.env", {})))


@contextmanager
def _run_process(command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            process.terminate()


class Gunicorn(ProcessTree, HttpClient):
    def __init__(self, process, port, token, log):
        super().__init__(port, token)
        self.process, self._log = process, log

    @property
    def log(self):
        return self._log.read_text()


@contextmanager
def run_gunicorn(store, token, *flags, **variables):
    environment = (
        os.environ | variables | {"FIELDAPP_DATA": str(store.directory), "FIELDAPP_DATABASE_URL": store.url or ""}
    )
    store.directory.mkdir(parents=True, exist_ok=True)
    command = [sys.executable, "-m", "gunicorn", "--config", SAMPLES / "gunicorn.conf.py", "--bind", "127.0.0.1:0"]
    log = store.directory / "gunicorn.log"
    with log.open("w") as log_file, _run_process([*command, *flags], env=environment, stderr=log_file) as process:
        wait_until(lambda: "Booting worker" in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield Gunicorn(process, int(re.search(r"127.0.0.1:(\d+)", log.read_text())[1]), token, log)


def _find_free_ports():
    with socket.create_server(("127.0.0.1", 0)) as first, socket.create_server(("127.0.0.1", 0)) as second:
        return first.getsockname()[1], second.getsockname()[1]


@contextmanager
def run_nginx(program, directory, upstream, key_file):
    """Run nginx and yield its HTTP and HTTPS ports. It logs to access.log in `directory`."""
    http_port, https_port = _find_free_ports()
    site = render_sample(
        "nginx.conf",
        {
            "listen 80;": f"listen 127.0.0.1:{http_port};",
            "listen 443": f"listen 127.0.0.1:{https_port}",
            "127.0.0.1:8000": f"127.0.0.1:{upstream}",
            "/etc/fieldapp/fullchain.pem": key_file,
            "/etc/fieldapp/privkey.pem": key_file,
            "/var/log/nginx/fieldapp.log": directory / "access.log",
        },
    )
    temp_paths = "".join(
        f"{k}_temp_path {directory / k};" for k in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    )
    main = f"daemon off; master_process off; pid {directory}/pid; events {{}} "
    main += f"http {{ access_log off; {temp_paths}\n{site}}}"
    (directory / "nginx.conf").write_text(main)
    with _run_process([program, "-e", "stderr", "-c", directory / "nginx.conf"]) as process:
        wait_until(lambda: (directory / "pid").exists() or process.poll() is not None)
        assert process.poll() is None
        yield http_port, https_port
