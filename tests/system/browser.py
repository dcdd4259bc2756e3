"""Headless Chromium, driven over its DevTools pipe. It can reach 127.0.0.1 and nothing else."""
import base64
import json
import os
import select
import subprocess
import unittest

from harness import PATIENCE_S, stop, wait_for


class Browser:
    def __init__(self, profile):
        root = os.geteuid() == 0  # for whom Chromium has no sandbox
        # Chromium reads commands on descriptor 3 and answers on 4.
        self.process = subprocess.Popen(
            ["sh", "-c", 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null', "sh", "chromium",
             *["--no-sandbox"] * root, "--headless", "--disable-gpu", "--remote-debugging-pipe",
             "--disable-background-networking", "--disable-component-update", "--no-proxy-server",
             "--disable-extensions", "--disable-dev-shm-usage", "--hide-scrollbars",
             "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
             "--no-first-run", f"--user-data-dir={profile}", "about:blank"],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, bufsize=0)
        self.unread, self.count, self.session, self.problems = b"", 0, {}, []
        try:
            self.call("Browser.getVersion")
        except (AssertionError, BrokenPipeError) as failure:
            self.close()
            if root:
                raise
            raise unittest.SkipTest("skipped: Chromium does not start; in a container, its sandbox "
                                    "may be refused") from failure
        pages = wait_for(lambda: [target for target in self.call("Target.getTargets")["targetInfos"]
                                  if target["type"] == "page"], "the browser's first tab")
        self.session = self.call("Target.attachToTarget", targetId=pages[0]["targetId"],
                                 flatten=True)
        self.call("Runtime.enable")
        self.call("Log.enable")

    def close(self):
        self.process.stdin.close()  # which ends it, and all its processes
        try:
            self.process.wait(10)
        except subprocess.TimeoutExpired:
            stop(self.process)
        self.process.stdout.close()

    def _receive(self):
        while b"\0" not in self.unread:
            assert select.select([self.process.stdout], [], [], PATIENCE_S)[0], "Chromium is silent"
            more = os.read(self.process.stdout.fileno(), 1 << 20)
            assert more, "Chromium has ended"
            self.unread += more
        message, self.unread = self.unread.split(b"\0", 1)
        return json.loads(message)

    def call(self, method, **params):
        self.count += 1
        command = {"id": self.count, "method": method, "params": params, **self.session}
        self.process.stdin.write(json.dumps(command).encode() + b"\0")
        while (message := self._receive()).get("id") != self.count:
            entry = message.get("params", {}).get("entry", {})
            if message.get("method") == "Runtime.exceptionThrown" or \
                    entry.get("source") == "security":
                self.problems.append(message)
        assert "result" in message, message
        return message["result"]

    def run(self, script):
        """The script's value, or None if it throws. $ is querySelector."""
        script = f"{{ const $ = (selector) => document.querySelector(selector); {script} }}"
        return self.call("Runtime.evaluate", expression=script,
                         returnByValue=True)["result"].get("value")

    def wait(self, script):
        return wait_for(lambda: self.run(script),
                        lambda: f"{script}; the page says {self.run('document.body.innerText')}")

    def resize(self, width, height):
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height,
                  deviceScaleFactor=1, mobile=True)

    def find(self, selector, across=0.5):
        """Scrolls to an element that is neither disabled nor covered, and gives a point on it."""
        return self.wait(f"""const node = $("{selector}:not(:disabled)");
            node.scrollIntoView({{block: "center"}});
            const box = node.getBoundingClientRect();
            const at = [box.x + {across} * box.width, box.y + box.height / 2];
            box.width && node.contains(document.elementFromPoint(...at)) && at""")

    def click(self, selector, across=0.5):
        x, y = self.find(selector, across)
        for event in ("mousePressed", "mouseReleased"):
            self.call("Input.dispatchMouseEvent", type=event, x=x, y=y, button="left", clickCount=1)

    def swipe(self, selector, pixels, across=0.5):
        """With a finger, to the right; 0 is a tap."""
        x, y = self.find(selector, across)
        self.call("Input.dispatchTouchEvent", type="touchStart", touchPoints=[{"x": x, "y": y}])
        for share in (0.5, 1) if pixels else ():
            self.call("Input.dispatchTouchEvent", type="touchMove",
                      touchPoints=[{"x": x + share * pixels, "y": y}])
        self.call("Input.dispatchTouchEvent", type="touchEnd", touchPoints=[])

    def screenshot(self, path):
        with open(path, "wb") as file:
            file.write(base64.b64decode(self.call("Page.captureScreenshot")["data"]))
