"""Headless Chromium, driven over a pipe so that no port is opened."""

import json
import os
import select
import shutil
import subprocess
import sys
import time

import pytest

FLAGS = [
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--remote-debugging-pipe",
]
PATIENCE_S = 120
# Chromium reads commands from descriptor 3 and answers on 4.
LAUNCHER = "import os, sys; os.dup2(0, 3); os.dup2(1, 4); os.dup2(2, 1); os.execv(sys.argv[1], sys.argv[1:])"


class Browser:
    def __init__(self, program, profile):
        as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
        command = [
            sys.executable,
            "-c",
            LAUNCHER,
            program,
            *FLAGS,
            *as_root,
            f"--user-data-dir={profile}",
            "about:blank",
        ]
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0
        )
        self._unread, self._count, self._session, self._events = b"", 0, {}, []
        target = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **target)
        for domain in ("Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.resize(1400, 900)

    def call(self, method, **parameters):
        self._count += 1
        request = {"id": self._count, "method": method, "params": parameters, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self._receive()).get("id") != self._count:
            self._events.append(message)
        assert "error" not in message, message
        return message["result"]

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)

    def open(self, path):
        """Returns once every plot is drawn, and fails on a script error or on a request for anything else."""
        self._events.clear()
        self._url = path.as_uri()
        self.call("Page.navigate", url=self._url)
        self.wait_for(f"location.href == {json.dumps(self._url)} && document.body?.dataset.drawn")

    def evaluate(self, expression):
        answer = self.call("Runtime.evaluate", expression=expression, returnByValue=True, awaitPromise=True)
        assert "exceptionDetails" not in answer, answer
        return answer["result"].get("value")

    def each(self, selector, expression="e.textContent"):
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})].map(e => {expression})")

    def wait_for(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not self.evaluate(f"Boolean({condition})"):
            assert not self.problems()
            assert time.monotonic() < deadline, condition
            time.sleep(0.05)
        assert not self.problems()

    def problems(self):
        found = []
        for event in self._events:
            method, details = event.get("method"), event.get("params", {})
            if method == "Network.requestWillBeSent":
                url = details["request"]["url"]
                found += [] if url == self._url or url.startswith(("data:", "blob:")) else [url]
            elif method == "Runtime.exceptionThrown" or "error" in (
                details.get("entry", {}).get("level"),
                details.get("type"),
            ):
                found.append(details)
        return found

    def close(self):
        # Chromium exits when its pipe closes.
        self._process.stdin.close()
        try:
            self._process.wait(20)
        except subprocess.TimeoutExpired:
            self._process.kill()
        self._process.stdout.close()

    def _receive(self):
        while b"\0" not in self._unread:
            assert select.select([self._process.stdout], [], [], PATIENCE_S)[0], "Chromium does not answer"
            chunk = self._process.stdout.read(1 << 20)
            assert chunk, "Chromium has exited"
            self._unread += chunk
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None or os.name != "posix":
        pytest.skip("needs chromium on PATH, on a POSIX system")
    started = Browser(program, tmp_path_factory.mktemp("chromium"))
    yield started
    started.close()


@pytest.fixture
def markup_name():
    """A name that would end a script, add an element, make a link and fill a template, if it were not kept as text."""
    return "</script><img src=x onerror=\"document.title='run'\"><a href='y'>&amp;%{x}</a><!--"
