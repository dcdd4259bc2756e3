"""Each desk's habits, and clients that we did not write, against the real daemon."""
import json
import os
import random
import re
import shlex
import subprocess
import unittest

from desk import Desk, encode
from harness import PATIENCE_S, ROOT, SANITIZED, Stage, free_port, stop, wait_for


def typed(address, *words):
    """A message whose types follow from how its arguments are written."""
    def argument(word):
        if re.fullmatch(r"-?\d+", word):
            return "i", int(word)
        return ("f", float(word)) if re.fullmatch(r"-?\d+\.\d+", word) else ("s", word)
    arguments = [argument(word) for word in words]
    return address, "".join(tag for tag, _ in arguments), *(value for _, value in arguments)


class Desks(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.stage = Stage(extra='zones = ({ name = "Balcony"; loudspeakers = "2-3"; });').up()
        cls.addClassCleanup(cls.stage.close)

    def desk(self, framing=None):
        desk = Desk(self.stage.port, framing)
        self.addCleanup(desk.close)
        return desk

    def recipe(self, heading):
        """The code in the table of that desk's recipe."""
        with open(f"{ROOT}/docs/reference/desks.md", encoding="utf-8") as file:
            section = file.read().split(f"## {heading}\n")[1].split("\n## ")[0]
        return re.findall(r"^\|.*`(.+)` \|$", section, re.MULTILINE)

    def check_obeyed(self, desk, messages):
        """Each is taken, and changes what plays."""
        self.assertGreater(len(messages), 2)
        for message in messages:
            for setting in (("/aula/preset", "i", 1), ("/aula/mute", "i", 0)):
                desk.send(*setting)
            desk.send(*message)
            self.assertNotEqual([desk.ask("/aula/gain"), desk.ask("/aula/mute")], [-120, 0], message)
        desk.send("/aula/mute", "i", 0)

    def test_qlab_recipe_over_udp_and_slip(self):
        for framing in (None, "slip"):
            self.check_obeyed(self.desk(framing),
                              [typed(*shlex.split(line)) for line in self.recipe("QLab 5")])

    def test_eos_recipe_amid_its_own_chatter(self):
        desk, log = self.desk(), self.stage.log()
        for cue in range(50):
            desk.send(f"/eos/out/active/cue/1/{cue}", "f", 0.5)
        self.check_obeyed(desk, [typed(*re.split("[=,]", line)) for line in self.recipe("ETC Eos")])
        self.assertLessEqual(self.stage.log()[len(log):].count("/eos/"), 1)

    def test_grandma3_recipe(self):
        messages = []
        for line in self.recipe("grandMA3"):
            address, tags, *values = re.fullmatch(r'SendOSC 1 "(.*)"', line)[1].split(",")
            messages.append((address, tags, *({"i": int, "f": float, "s": str}[tag](text)
                                              for tag, text in zip(tags, values))))
        self.check_obeyed(self.desk(), messages)

    def test_digico_needs_only_one_argument(self):
        desk = self.desk()
        desk.send("/aula/next_fade", "f", 0.0)
        desk.send("/aula/preset", "i", 2)
        self.assertEqual(desk.ask("/aula/preset"), "speech")
        self.assertEqual(desk.ask("/aula/next_fade"), -1)

    def test_x32_asks_with_no_argument_and_renews_its_subscription(self):
        desk = self.desk()
        self.assertEqual(desk.ask("/aula/zone/1/name"), "Balcony")
        for _ in range(2):
            desk.send("/aula/subscribe")
            desk.wait_for("/aula/name", "Test")
        desk.send("/aula/unsubscribe")

    def test_companion_recipe_sends_from_one_port_and_listens_on_another(self):
        sender, feedback = self.desk(), self.desk()
        port = feedback.socket.getsockname()[1]
        sender.send("/aula/subscribe", "i", port)
        for message, lit in ((["/aula/recall/choir"], ["/aula/preset_number", 5]),
                             (["/aula/lock", "i", 1], ["/aula/lock", 1]),
                             (["/aula/lock", "i", 0], ["/aula/lock", 0]),
                             (["/aula/mute_on"], ["/aula/mute", 1]),
                             (["/aula/mute_off"], ["/aula/mute", 0])):
            sender.send(*message)
            feedback.wait_for(*lit)
        sender.send("/aula/unsubscribe", "i", port)

    def test_companion_sends_integers_or_nothing_over_raw_tcp(self):
        desk, other = self.desk("bare"), self.desk()
        desk.socket.sendall(encode("/aula/gain", "f", -6) + encode("/aula/lock", "i", 1))
        desk.send("/aula/mute_on")
        wait_for(lambda: other.ask("/aula/mute"), "the mute")
        self.assertEqual([other.ask("/aula/gain"), other.ask("/aula/lock")], [-6, 1])
        desk.socket.sendall(encode("/aula/lock", "i", 0) + encode("/aula/mute_off"))
        wait_for(lambda: not other.ask("/aula/mute"), "the unmute")

    def test_two_touchosc_tablets_send_floats_and_stay_in_step(self):
        first, second = self.desk("length"), self.desk("slip")
        for desk in (first, second):
            desk.send("/aula/subscribe", "f", 1.0)
        first.send("/aula/fader", "f", 0.25)
        second.wait_for("/aula/fader", 0.25)
        second.send("/aula/zone/balcony/mute", "f", 1.0)
        first.wait_for("/aula/zone/1/mute", 1)
        first.send("/aula/zone/1/mute", "f", 0.0)

    def test_oscsend_over_udp_and_tcp(self):
        desk = self.desk()
        for value, (protocol, tag) in enumerate(zip(["udp", "tcp"] * 3, "ihfdsS"), -30):
            subprocess.run(["oscsend", f"osc.{protocol}://127.0.0.1:{self.stage.port}",
                            "/aula/gain", tag, str(value)], check=True, timeout=PATIENCE_S)
            wait_for(lambda value=value: desk.ask("/aula/gain") == value, f"{protocol} {tag}")

    @unittest.skipUnless(os.path.isdir(f"{ROOT}/node_modules/osc"), "run npm ci first")
    def test_npm_osc_over_tcp_with_slip(self):
        done = subprocess.run(["node", f"{ROOT}/tests/system/npm_desk.mjs", str(self.stage.port)],
                              capture_output=True, check=True, timeout=PATIENCE_S)
        error, *answers, _ = json.loads(done.stdout)
        self.assertEqual(error[:2], ["/aula/error", "/aula/fader"])
        delays = [[f"/aula/loudspeaker/{n}/delay", 2.5 * (n < 3)] for n in (1, 2, 3)]
        self.assertEqual(answers, [["/aula/gain", -6]] + delays)

    def resident_kb(self):
        with open(f"/proc/{self.stage.daemon.pid}/status", encoding="ascii") as file:
            return int(file.read().split("RssAnon:")[1].split()[0])

    def resting_kb(self):
        """After a start, a worker finds the presets' limits for a while."""
        readings = []

        def rests():
            readings.append(self.resident_kb())
            return readings[-30:] == [readings[-1]] * 30 and readings[-1]
        return wait_for(rests, "the daemon's memory to rest")

    def test_a_flood_and_a_stalled_client_leave_panic_working(self):
        self.stage.wait_settled()
        flood, stalled, operator = self.desk(), self.desk("length"), self.desk("length")
        stalled.send("/aula/subscribe")
        rng = random.Random(1)
        packets = [encode("/aula/fader", "f", 0.1), encode("/aula/mute", "F"),
                   encode("/aula/nonsense"), encode("/aula/gain", "d", 1)[:-3], b"#bundle\0" * 9]
        packets += [rng.randbytes(40), encode("/aula/status"), encode("/other/device")]
        log = self.stage.log()
        self.addCleanup(operator.send, "/aula/mute_off")
        # A sanitizer holds freed blocks back, so under one the memory does not rest for minutes.
        before_kb = None if SANITIZED else self.resting_kb()
        for count in range(40000):
            flood.socket.send(packets[count % len(packets)])
            if count % 100 == 0:
                stalled.send("/aula/status")
        stalled.socket.sendall(b"\0\0\1\0half a packet")
        flood.send("/aula/panic")
        wait_for(lambda: operator.ask("/aula/mute"), "the panic")
        self.assertEqual(self.stage.wait_settled()["gain_db"], -120)
        lines = self.stage.log()[len(log):].splitlines()
        self.assertLess(len(lines), 400, lines[:20])  # a busy machine adds some about xruns
        if not SANITIZED:
            self.assertLess(self.resident_kb() - before_kb, 1500)


class FixedReplyPort(unittest.TestCase):
    def test_oscdump_hears_answers_errors_and_changes(self):
        with Stage() as stage:
            port = free_port()
            stage.write_venue(f"osc = {{ port = {stage.port}; reply_port = {port}; }};")
            dump = stage.spawn("oscdump", ["oscdump", "-L", port])
            stage.start_daemon()

            def hears(words, *message):
                wait_for(lambda: stage.oscsend(*message) or words in stage.log("oscdump"), words)
            hears("/aula/gain f -120.0", "/aula/gain")
            hears('/aula/error ss "/aula/gain" "takes a finite', "/aula/gain", "f", "nan")
            hears('"state":"no-jack"', "/aula/status")
            hears("/aula/alarm issf 1 ", "/aula/subscribe")
            hears("/aula/reverb/t60 f 3.5", "/aula/reverb/t60", "f", 3.5)
            stop(dump)


if __name__ == "__main__":
    unittest.main()
