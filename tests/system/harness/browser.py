"""Headless Chromium with one tab, driven over its DevTools pipe."""

import json
import os
import queue
import shutil
import signal
import subprocess
import threading

from harness.waiting import PATIENCE, wait_until

FLAGS = ["--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
         "--disable-component-update", "--disable-sync", "--no-proxy-server", "--remote-debugging-pipe",
         "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]


class Browser:
    """`notices` has what it has told of unasked: requests, exceptions and the lines of its log."""

    def __init__(self, folder):
        program = shutil.which("chromium")
        assert program, "chromium is not on PATH"
        sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
        # It reads descriptor 3 and writes 4.
        self._process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null 2>&1', "sh", program, *FLAGS, *sandbox,
             f"--user-data-dir={folder}", "about:blank"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, start_new_session=True)
        self.notices = []
        self._replies = queue.Queue()
        self._session = {}
        threading.Thread(target=self._read, daemon=True).start()

    def close(self):
        os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()

    def open(self, url):
        tab = self.call("Target.createTarget", url="about:blank")
        self._session = self.call("Target.attachToTarget", flatten=True, **tab)
        for domain in ("Runtime", "Log", "Network"):
            self.call(f"{domain}.enable")
        self.call("Page.navigate", url=url)

    def call(self, method, **params):
        request = {"id": 1, "method": method, "params": params, **self._session}
        self._process.stdin.write(json.dumps(request).encode() + b"\0")
        reply = self._replies.get(timeout=2 * PATIENCE)
        assert "result" in reply, reply
        return reply["result"]

    def evaluate(self, script):
        return self.call("Runtime.evaluate", expression=script, returnByValue=True)["result"].get("value")

    def text(self, selector):
        """As far as it is visible."""
        return self.evaluate(f"[...document.querySelectorAll({json.dumps(selector)})]"
                             ".filter((one) => one.checkVisibility()).map((one) => one.innerText).join('\\n')") or ""

    def wait_for_text(self, selector, part):
        wait_until(lambda: part in self.text(selector), f"{part!r} in {selector}")

    def click(self, selector):
        x, y = self.evaluate(f"{{ const one = document.querySelector({json.dumps(selector)});"
                             "one.scrollIntoView({ block: 'center' }); const box = one.getBoundingClientRect();"
                             "[box.x + box.width / 2, box.y + box.height / 2] }")
        for kind in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=kind, x=x, y=y, button="left", clickCount=1)

    def look_like(self, width, height, scheme, scale=1):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=scale,
                  mobile=False)
        self.call("Emulation.setEmulatedMedia", features=[{"name": "prefers-color-scheme", "value": scheme}])

    def noticed(self, method):
        return [notice["params"] for notice in self.notices if notice["method"] == method]

    def _read(self):
        rest = b""
        while chunk := self._process.stdout.read(1 << 16):
            *messages, rest = (rest + chunk).split(b"\0")
            for message in map(json.loads, messages):
                (self._replies.put if "id" in message else self.notices.append)(message)
        self._replies.put({"error": "chromium has ended"})
