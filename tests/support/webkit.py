"""A minimal W3C WebDriver client for WebKitGTK on a virtual display."""

import http.client
import json
import os
import signal
import socket
import subprocess
import time
from contextlib import ExitStack, closing, contextmanager, suppress

from tests.support.processes import wait_until

ENTER = "\ue007"
_TIMEOUT_SECONDS = 300  # the engine's first start is slow on a busy machine


class WebDriverError(Exception):
    pass


class WebKit:
    def __init__(self, port):
        self._port, self._session = port, ""
        wait_until(self._is_listening)
        options = {"alwaysMatch": {"proxy": {"proxyType": "direct"}}}
        self._session = "/" + self.send_command("", capabilities=options)["sessionId"]

    def _is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0

    def send_command(self, path, **body):
        with closing(http.client.HTTPConnection("127.0.0.1", self._port, timeout=_TIMEOUT_SECONDS + 30)) as connection:
            connection.request("POST", f"/session{self._session}{path}", json.dumps(body))
            reply = connection.getresponse()
            value = json.loads(reply.read())["value"]
        if reply.status != 200:
            raise WebDriverError(value["error"], value["message"], path, body)
        return value

    def find_element(self, selector):
        """Wait for the element that matches `selector`, and return its WebDriver id."""
        self.wait_for(f"Boolean(document.querySelector({json.dumps(selector)}))")
        (element,) = self.send_command("/element", using="css selector", value=selector).values()
        return element

    def type_text(self, selector, text):
        element = self.find_element(selector)
        self.send_command(f"/element/{element}/clear")
        self.send_command(f"/element/{element}/value", text=text)

    def wait_for(self, expression):
        """Poll the JavaScript `expression` until it is truthy, and return its value."""

        def evaluate_expression():
            time.sleep(0.05)
            try:
                return self.send_command("/execute/sync", script=f"return {expression}", args=[])
            except WebDriverError as error:
                if error.args[0] != "no such frame":  # expected during navigation
                    raise
                return None

        return wait_until(evaluate_expression, _TIMEOUT_SECONDS)


@contextmanager
def launch_webkit(driver, xvfb, home):
    with ExitStack() as stack:

        def start_process(command, **options):
            process = stack.enter_context(subprocess.Popen(command, start_new_session=True, **options))
            stack.callback(_terminate_process_group, process.pid)
            return process

        screen = start_process(
            [xvfb, "-displayfd", "1", "-screen", "0", "1024x1366x24", "-nolisten", "tcp"], stdout=subprocess.PIPE
        )
        environment = {"PATH": os.environ["PATH"], "HOME": str(home), "WEBKIT_DISABLE_COMPOSITING_MODE": "1"}
        environment |= {"DISPLAY": f":{int(screen.stdout.readline())}", "NO_AT_BRIDGE": "1", "LANG": "C.UTF-8"}
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            port = probe.getsockname()[1]
        start_process([driver, f"--port={port}"], env=environment)
        yield WebKit(port)


def _terminate_process_group(leader):
    with suppress(ProcessLookupError):
        os.killpg(leader, signal.SIGTERM)
