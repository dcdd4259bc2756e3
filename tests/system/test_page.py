"""OSCQuery, /metrics and the page in headless Chromium, against the real daemon.

If AULA_SCREENSHOTS names a folder, each state of the page is drawn there at each size.
"""
import http.client
import json
import math
import os
import re
import shutil
import signal
import unittest

from browser import Browser
from harness import PATIENCE_S, Stage, free_port, stop, wait_for

MARKUP = '<img src=x onerror="window.hit=1">\\'
TOKEN = "sésame-for-the-tests"
PROXY = {"Via": "1.1 test"}  # makes a request on loopback count as one from elsewhere
PIN = {"Aula-PIN": "4711"}
SIZES = {"phone": (390, 844), "tablet": (1024, 768), "desktop": (1600, 1000)}
SAMPLE = re.compile(r'((\w+)(?:\{(?:\w+="(?:[^"\\]|\\["\\n])*",?)+\})?) (\S+)')
PORT = free_port()
STAGE = None


def setUpModule():
    global STAGE
    name = json.dumps(MARKUP)
    STAGE = Stage(extra=f"""name = {name};
        microphones = ({{ name = {name}; position = [2, 4, 5]; role = "stage"; }},
                       {{ name = "B"; position = [12, 4, 5]; }});
        loudspeakers = ({{ position = [8, 0, 4]; }}, {{ position = [8, 8, 4]; }},
                        {{ name = "rear"; position = [16, 4, 4]; }});
        zones = ({{ name = "balcony"; loudspeakers = "3"; }});
        lines = ({{ name = "playback"; }});
        performers = ({{ name = "piano"; port = "system:playback_1"; }},
                      {{ name = "choir"; port = "system:playback_1"; }});
        measure = {{ sweep_s = 0.5; repeats = 1; }};
        presets = ({{ name = {name}; }});
        http = {{ port = {PORT}; token = "{TOKEN}"; pin = "{PIN['Aula-PIN']}"; }};""").up()


def tearDownModule():
    STAGE.close()


def fetch(path, body=None, headers=None, method=None):
    connection = http.client.HTTPConnection("127.0.0.1", PORT, timeout=PATIENCE_S)
    connection.request(method or ("GET" if body is None else "POST"), path, body, headers or {})
    response = connection.getresponse()
    text = response.read().decode()
    connection.close()
    is_json = response.getheader("Content-Type") == "application/json"
    return response.status, json.loads(text) if is_json else text


def value(name):
    return fetch(f"/aula/{name}?VALUE")[1]["VALUE"][0]


class Http(unittest.TestCase):
    def test_oscquery_describes_every_address_that_osc_answers(self):
        def methods(node):
            for name, child in node.get("CONTENTS", {}).items():
                self.assertEqual(child["FULL_PATH"], f"{node['FULL_PATH'].rstrip('/')}/{name}")
                yield from methods(child) if "CONTENTS" in child else [child]
        found = list(methods(fetch("/")[1]))
        answered = set()
        for pattern in ("*", "*/*", "*/*/*", "*/*/*/*"):
            answered |= set(json.loads(STAGE.ctl("get", pattern, "--json").stdout))
        self.assertEqual({node["FULL_PATH"] for node in found if node["ACCESS"] & 1}, answered)
        self.assertTrue(all(node["TYPE"] and node["DESCRIPTION"] for node in found))

    def test_oscquery_attributes(self):
        self.assertEqual(fetch("/aula/gain?HOST_INFO")[1]["OSC_PORT"], STAGE.port)
        node = fetch("/aula/microphone/2/delay")[1]
        self.assertEqual([node[key] for key in ("TYPE", "ACCESS", "RANGE", "UNIT", "VALUE")],
                         ["f", 3, [{"MIN": 0, "MAX": 250}], ["time.ms"], [0]])
        self.assertEqual(fetch("/aula/preset?RANGE")[1]["RANGE"][0]["VALS"].count(MARKUP), 1)
        self.assertEqual(list(fetch("/aula/loudspeaker/")[1]["CONTENTS"]), ["1", "2", "3"])
        for path, code in (("/aula/panic?VALUE", 204), ("/aula/gain?COLOUR", 400),
                           ("/aula/gai", 404), ("/aula/microphone/3", 404), ("/?HTML", 200)):
            self.assertEqual(fetch(path)[0], code, path)

    def test_what_is_refused_changes_nothing(self):
        self.assertEqual(fetch("/aula/gain", "[-50]"), (200, {}))
        for body, headers, code in (("[-6]", {"Host": "other.example"}, 403),
                                    ("[-6]", {"Origin": "http://other.example"}, 403),
                                    ("[-6]", PROXY, 401),
                                    ("[-6]", PROXY | {"Authorization": "Bearer wrong"}, 401),
                                    ("-6", {}, 400), ('["loud"]', {}, 400), ("", {}, 400),
                                    ("[-6]" + " " * 2000, {}, 413)):
            self.assertEqual(fetch("/aula/gain", body, headers)[0], code, (body, headers))
        self.assertEqual(fetch("/aula/gain", "[-6]", method="PUT")[0], 405)
        self.assertEqual(fetch("/view", None, {"Host": "other.example"})[0], 403)
        self.assertEqual(value("gain"), -50)

    def test_the_pin_guards_a_technicians_work_and_not_the_show(self):
        before = value("reverb/t60")
        for path in ("/aula/reverb/t60", "/aula/reverb/t6*", "/aula/measure"):
            self.assertEqual(fetch(path, "[1]")[0], 403, path)
        self.assertEqual(value("reverb/t60"), before)
        self.assertEqual(fetch("/aula/reverb/t60", f"[{before}]", PIN)[0], 200)
        self.assertEqual(fetch("/aula/zone/1/trim", "[0]")[0], 200)
        for path in ("/", "/view", "/layout"):
            self.assertNotIn('"4711"', json.dumps(fetch(path)[1]))

    def test_metrics_are_well_formed_and_true(self):
        STAGE.ctl("gain", -45)
        samples, declared = {}, set()
        for line in fetch("/metrics")[1].splitlines():
            if line.startswith("# TYPE"):
                declared.add(line.split()[2])
            elif not line.startswith("# HELP"):
                match = SAMPLE.fullmatch(line)
                self.assertIn(match[2], declared)
                samples[match[1]] = float(match[3])
        self.assertEqual(samples["aula_gain_db"], -45)
        self.assertAlmostEqual(samples["aula_margin_db"], STAGE.status()["margin_db"], 2)
        self.assertEqual(samples['aula_state{state="running"}'], 1)
        self.assertIn(f'aula_channel_healthy{{kind="microphone",channel="1",'
                      f'name={json.dumps(MARKUP)}}}', samples)


GREEN = """[...document.querySelectorAll("body *")].some((node) => {
    const [r, g, b] = getComputedStyle(node).color.match(/\\d+/g).map(Number);
    return g > r + 40 && g > b + 20 && node.checkVisibility(); })"""
# Lets a test add to the daemon's status what would take a real hall a minute to bring about.
# It hides the alarms that a busy computer raises.
PRETEND = """const real = fetch;
    window.fetch = async (path, options) => {
        const response = await real(path, options);
        if (path !== "/view") return response;
        const view = await response.json();
        view.status.alarms = view.status.alarms.filter(({kind}) => !/xruns|late$|load/.test(kind));
        Object.assign(view.status, window.pretended);
        return new Response(JSON.stringify(view), response); }"""


@unittest.skipUnless(shutil.which("chromium"), "needs Chromium")
class Page(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.page = Browser(STAGE.path("profile"))
        cls.addClassCleanup(cls.page.close)
        cls.page.resize(*SIZES["phone"])
        cls.page.call("Page.navigate", url=f"http://127.0.0.1:{PORT}/")
        cls.page.wait("$('#presets button') !== null")
        cls.page.run(PRETEND)

    def setUp(self):
        self.page.run("location.hash = 'show'; window.pretended = null; $('#refused').hidden = true")
        for name, body in (("reset", ""), ("mute_off", ""), ("gain", "[-30]")):
            self.assertEqual(fetch(f"/aula/{name}", body)[0], 200)
        self.shows("#applied", "−30.0 dB")

    def tearDown(self):
        self.assertEqual(self.page.problems, [])

    def shows(self, selector, words):
        self.page.wait(f"$('{selector}').checkVisibility() && "
                       f"$('{selector}').textContent.includes({json.dumps(words)})")

    def becomes(self, name, wanted):
        wait_for(lambda: value(name) == wanted, lambda: f"{name}, now {value(name)}, to be {wanted}")

    def confirm(self, selector, words):
        self.page.click(selector)
        self.shows("#question", words)
        self.page.click("#confirm-yes")

    def as_technician(self):
        self.page.click("#technician-tab")
        self.shows("#gate", "PIN")
        self.page.run(f"$('#pin').value = '{PIN['Aula-PIN']}'")
        self.page.click("#gate button")
        self.shows("#workshop", "Commission")

    def look(self, state, green=False):
        """At each size: nothing sticks out, and the state and panic stay in sight."""
        self.page.wait(f"{GREEN} === {json.dumps(green)}")
        for size, (width, height) in reversed(SIZES.items()):
            self.page.resize(width, height)
            self.page.wait(f"innerWidth === {width} && document.body.scrollWidth === {width}")
            if folder := os.environ.get("AULA_SCREENSHOTS"):
                self.page.run("scrollTo(0, 0); dispatchEvent(new Event('resize'))")
                self.page.screenshot(f"{folder}/{state}-{size}.png")
            self.assertEqual(self.page.run("""scrollTo(0, 9999); ["#state", "#panic"].map((name) => {
                const box = $(name).getBoundingClientRect();
                return document.elementFromPoint(box.x + 9, box.y + 9).id; })"""), ["state", "panic"])

    def test_names_stay_text_and_nothing_comes_from_outside(self):
        for selector in ("#venue", "#presets", "#microphone"):
            self.shows(selector, MARKUP)
        self.assertIs(self.page.run("!$('img') && !window.hit"), True)
        self.assertIs(self.page.run("performance.getEntriesByType('resource')"
                                    ".every(file => file.name.startsWith(location.origin))"), True)

    def test_the_fader_moves_only_by_its_cap_and_every_step_counts(self):
        self.look("normal", green=True)
        self.page.swipe("#master .track", 0, across=0.9)
        self.page.click("#master .track", across=0.9)
        self.page.run("for (let i = 0; i < 5; i++) $('#master .down').click()")
        self.becomes("gain", -35)
        self.page.swipe("#master .cap", 20)
        track_px = self.page.run("$('#master .track').clientWidth")
        dragged_db = 40 * math.log10(10 ** (-35 / 40) + 20 / track_px)
        wait_for(lambda: abs(value("gain") - dragged_db) < 0.2, lambda: value("gain"))
        STAGE.oscsend("/aula/gain", "f", 200)  # another desk
        self.page.wait("$('#margin').textContent === '3.0 dB' && "
                       "$('#applied').textContent === $('#ceiling').textContent")
        ceiling_db = STAGE.wait_settled()["ceiling_db"]
        self.page.click("#master .down")
        STAGE.wait_status(lambda status: abs(status["gain_db"] - ceiling_db + 1) < 0.15, "the step")

    def test_every_kind_of_mute_is_seen(self):
        self.page.click("#zones .mute")
        self.page.click("#lines .mute")
        STAGE.send("/aula/microphone/2/mute", 1)
        self.shows("#state", "Partly muted")
        self.shows("#mutes", "Zone: balconyLine: playbackMicrophone: B")
        self.page.click("#panic")
        self.shows("#state", "Muted")
        self.look("muted")
        self.confirm("#mutes button:last-child", "Microphone: B")
        self.page.click("#zones .mute")
        self.page.click("#lines .mute")
        self.page.click("#mute")
        self.shows("#state", "Playing")

    def test_the_evacuation_mute_ends_only_by_its_release(self):
        self.assertEqual(fetch("/aula/evacuate", "")[0], 200)
        self.shows("#state", "Evacuation mute")
        self.look("evacuated")
        fetch("/aula/mute_off", "")
        self.assertEqual(fetch("/aula/evacuate_release", "", PROXY)[0], 401)
        self.assertEqual(STAGE.wait_settled()["gain_db"], -120)
        self.confirm("#release", "all-clear")
        self.shows("#state", "Muted")

    def test_a_preset_is_edited_stored_protected_and_seen_in_the_history(self):
        STAGE.send("/aula/presett", 2)
        self.page.click("#presets button:nth-child(2)")
        self.shows("#presets [aria-pressed=true]", "2speech")
        self.page.click("#lines .down")
        self.shows("#presets [aria-pressed=true]", "edited")
        for words in ("/aula/presett", "127.0.0.1 by UDP", "speech", "127.0.0.1 by HTTP"):
            self.shows("#history", words)
        self.as_technician()
        self.page.run("$('#store-name').value = 'gala'")
        self.page.click("#store button")
        self.shows("#bank li:nth-child(7)", "7 · gala")
        for label in ("Protected", "Protect"):
            self.page.click("#bank li:nth-child(7) .protect")
            self.page.wait(f"$('#bank li:nth-child(7) .protect').textContent === '{label}'")
        self.confirm("#undo", "gala")
        self.page.wait("!$('#bank').textContent.includes('gala')")

    def test_one_tap_does_not_lift_the_lock(self):
        self.page.click("#lock")
        self.shows("#lock", "Locked")
        self.assertIs(self.page.run("$('#lock').click(); $('#confirm-yes').disabled"), True)
        self.assertTrue(STAGE.status()["locked"])
        self.page.click("#confirm-yes")
        STAGE.wait_status(lambda status: not status["locked"], "the lock to lift")

    def test_alarms_are_counted_and_a_reset_after_a_howl_lowers_the_master(self):
        alarms = [{"id": i, "kind": "port" if i else "howl", "message": f"trouble {i} " * 12}
                  for i in range(12)]
        self.page.run(f"window.pretended = {json.dumps({'alarms': alarms, 'duck_db': -9})}")
        self.shows("#state", "12 alarms")
        self.shows("#margin", "in doubt")
        self.look("alarm")
        self.page.click("#alarm-count")
        for row in (1, 12):
            self.page.find(f"#alarms li:nth-child({row}) .advice")
        self.confirm("#reset", "−39.0 dB")
        self.becomes("gain", -39)

    def test_lost_ports_are_red_on_both_screens(self):
        stop(STAGE.room)
        self.addCleanup(STAGE.start_room)
        self.shows(".condition", "5 ports not connected")
        self.shows("#loudspeaker", "not connected")
        self.look("unplugged")
        self.as_technician()
        self.page.wait("document.querySelectorAll('#plan .unwell').length === 5")

    def test_the_technician_needs_the_pin_and_edits_on_a_plan(self):
        self.page.click("#technician-tab")
        self.page.run("$('#pin').value = '0000'")
        self.page.click("#gate button")
        self.shows("#refused", "not the PIN")
        self.assertIs(self.page.run("$('#refused').hidden = true; $('#workshop').hidden"), True)
        self.as_technician()
        self.look("technician", green=True)
        self.page.click("[data-address='loudspeaker/3']")
        self.shows("#channel-health", "zone balcony")
        self.page.click("[data-name='loudspeaker/3/delay'] button:last-child")
        self.becomes("loudspeaker/3/delay", 1)
        self.page.click("[data-name='loudspeaker/3/delay'] button:first-child")
        self.becomes("loudspeaker/3/delay", 0)
        self.page.click("#show-tab")
        self.page.click("#technician-tab")
        self.shows("#gate", "PIN")

    def test_measuring_asks_first_and_leads_from_place_to_place(self):
        self.as_technician()
        self.page.click("#measure")
        self.shows("#confirm", "sweeps")
        self.assertEqual(value("job/id"), 0)
        self.page.click("#confirm-yes")
        self.shows("#job", "%")
        self.page.wait("$('#progress').checkVisibility()")
        self.shows("#prompt", "piano")
        self.page.click("#continue")
        self.shows("#prompt", "choir")
        self.look("prompt")
        self.page.click("#cancel")
        self.shows("#job", "cancelled")

    def test_it_says_when_the_daemon_is_lost_and_recovers(self):
        STAGE.daemon.send_signal(signal.SIGSTOP)
        try:
            self.shows("#lost", "No contact with the daemon")
            self.assertIs(self.page.run("$('#master .up').matches(':disabled') && "
                                        "!$('#panic').disabled"), True)
            self.look("disconnected")
        finally:
            STAGE.daemon.send_signal(signal.SIGCONT)
        self.page.wait("$('#lost').hidden && $('#master .up').matches(':enabled')")

    def test_token_is_needed_from_elsewhere(self):
        self.page.call("Network.enable")
        self.page.call("Network.setExtraHTTPHeaders", headers=PROXY)
        self.addCleanup(self.page.call, "Network.setExtraHTTPHeaders", headers={})
        self.shows("#login", "Read only")
        self.page.click("#panic")
        self.shows("#refused", "token")
        self.page.run(f"$('#token').value = '{TOKEN}'")
        self.page.click("#login button")
        self.page.wait("$('#login').hidden")
        self.page.click("#lock")
        STAGE.wait_status(lambda status: status["locked"], "the lock")
        STAGE.ctl("unlock")


if __name__ == "__main__":
    unittest.main()
