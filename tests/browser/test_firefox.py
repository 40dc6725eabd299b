"""A smoke test in Firefox as the system ships it. Playwright needs a build of its own, so this speaks Marionette."""

import json
import shutil
import socket
import subprocess
import time

import pytest

FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
PATIENCE = 90  # seconds
# With no names resolved and no proxy, Firefox's own services cannot reach beyond this machine.
OFFLINE = {"network.dns.disabled": True, "network.proxy.type": 0, "app.normandy.enabled": False}


class Marionette:
    """Firefox's own remote protocol: each message is its length, a colon, and JSON."""

    def __init__(self, connection):
        self.stream = connection.makefile("rwb")
        self._receive()  # the greeting
        self.send("NewSession")
        self.send("SetTimeouts", implicit=1000 * PATIENCE)

    def _receive(self):
        length = b"".join(iter(lambda: self.stream.read(1) or pytest.fail("Firefox hung up"), b":"))
        return json.loads(self.stream.read(int(length)))

    def send(self, command, **parameters):
        message = json.dumps([0, 1, f"WebDriver:{command}", parameters]).encode()
        self.stream.write(b"%d:%b" % (len(message), message))
        self.stream.flush()
        _, _, error, result = self._receive()
        assert not error, error
        return result.get("value") if isinstance(result, dict) else result

    def find(self, selector):
        return self.send("FindElement", using="css selector", value=selector)

    def read(self, selector, attribute):
        return self.send("ExecuteScript", script=f"return arguments[0].{attribute}", args=[self.find(selector)])


@pytest.fixture
def firefox(tmp_path, servers):
    port = servers.free_port()
    preferences = {"marionette.port": port, **OFFLINE}
    lines = [f'user_pref("{name}", {json.dumps(value)});' for name, value in preferences.items()]
    (tmp_path / "user.js").write_text("\n".join(lines))
    process = subprocess.Popen([FIREFOX, "--headless", "--marionette", "--no-remote", "--profile", tmp_path])
    deadline = time.monotonic() + PATIENCE
    try:
        while True:
            try:
                connection = socket.create_connection(("127.0.0.1", port), 2 * PATIENCE)
                break
            except OSError:
                assert process.poll() is None and time.monotonic() < deadline, "Firefox did not start"
                time.sleep(0.2)
        with connection:
            yield Marionette(connection)
    finally:
        process.terminate()
        process.wait(PATIENCE)


@pytest.mark.skipif(not FIREFOX, reason="needs Firefox")
def test_firefox_draws_follows_a_slider_and_runs_a_job(firefox, site):
    firefox.send("Navigate", url=f"{site}/?model=rosenzweig-macarthur")
    firefox.find("body[data-status=ready]")
    assert firefox.read(".old-browser", "offsetHeight") == 0
    assert firefox.read(".equation mfrac", "getBoundingClientRect().height") > 20
    assert firefox.read("[data-plot=series] .js-line", "getTotalLength()") > 100
    assert "period 11.61" in firefox.read(".headline", "textContent")

    slider = firefox.find('[data-parameter="K"] [type=range]')
    first, *rest = ({"type": "pointerMove", "origin": slider, "x": x, "y": 0} for x in (0, -40, -60, -80))
    drag = [first, {"type": "pointerDown", "button": 0}, *rest, {"type": "pointerUp", "button": 0}]
    firefox.send("PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": drag}])
    firefox.find("body[data-status=ready]")
    value = firefox.read('input.number[data-key="p.K"]', "value")
    assert float(value) < 2.5 and f"p.K={value}&" in firefox.send("GetCurrentURL")
    assert value in firefox.read(".equilibria", "textContent")
    assert "Settles" in firefox.read(".headline", "textContent")
    assert firefox.read("#notices", "textContent") == ""
