"""The operator's word holds: through reloads, restarts, a full disk, a full log, and jobs."""
import contextlib
import fcntl
import json
import os
import random
import resource
import signal
import subprocess
import unittest

import numpy as np
import soundfile
from desk import Desk
from harness import AULAD, Stage, free_port, stop, wait_for

QUICK = "optimize = { taps = 64; budget_s = 0.3; };\n"


def alarms(status):
    return {alarm["kind"]: alarm["message"] for alarm in status["alarms"]}


def limit_files(stage, size=resource.RLIM_INFINITY):
    resource.prlimit(stage.daemon.pid, resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))


def sockets(stage):
    folder = f"/proc/{stage.daemon.pid}/fd"
    with open("/proc/net/udp", encoding="ascii") as table:
        bound = {f"socket:[{row.split()[9]}]" for row in table if f":{stage.port:04X} " in row}
    return {link for name in os.listdir(folder)
            if (link := os.path.basename(os.path.realpath(f"{folder}/{name}"))) in bound}


def reload(stage, extra, margin_db):
    """The margin shows that the new file is in force."""
    stage.write_venue(extra.replace("guard = {", f"guard = {{ margin_db = {margin_db};"))
    stage.daemon.send_signal(signal.SIGHUP)
    return stage.wait_status(lambda s: s["least_margin_db"] == margin_db and s["settled"], extra)


def peaks(stage, *ports):
    stage.jack("jack_rec", "-f", stage.path("out.wav"), "-d", 1, "-b", 32, "-B", 1 << 18, *ports)
    return np.abs(soundfile.read(stage.path("out.wav"), always_2d=True)[0]).max(0)


class Word(unittest.TestCase):
    def test_no_mute_lock_or_latch_is_lost_in_any_order(self):
        """AULA_SEED and AULA_STEPS give other and longer runs."""
        chance = random.Random(int(os.environ.get("AULA_SEED", 1)))
        with Stage(1, 2, QUICK + "measure = { sweep_s = 0.5; repeats = 1; };") as stage:
            stage.simulate(0.1)
            stage.plant_state()
            stage.start_jackd(1024)
            stage.start_daemon()
            stage.start_room()
            stage.ctl("optimize")
            stage.ctl("gain", -20)
            limit_db = stage.status()["gbi_db"]
            stop(stage.daemon)
            with open(f"{stage.state}/show.json", "r+", encoding="utf-8") as file:
                show = json.load(file) | {"duck": {"return_db": -30, "strikes": 3, "latched": True}}
                file.seek(0)
                file.truncate()
                json.dump(show, file)
            with open(f"{stage.state}/suspects.json", "w", encoding="utf-8") as file:
                json.dump({"format": "aula-suspects", "version": 1, "hearing": 1,
                           "microphones_db": [9], "loudspeakers_db": []}, file)
            stage.start_daemon()
            word = {"muted": False, "locked": False, "evacuated": False, "latched": True,
                    "duck_db": -30, "requested_db": -20, "channel": False}
            margins, full = iter(range(400, 10000)), False

            def command():
                words, effect = chance.choice([
                    (["panic"], {"muted": True}), (["mute"], {"muted": True}),
                    (["unmute"], {"muted": word["evacuated"]}),
                    (["evacuate"], {"muted": True, "evacuated": True}),
                    (["release"], {"evacuated": False}),
                    (["set", "lock", int(not word["locked"])], {"locked": not word["locked"]}),
                    (["set", "loudspeaker/2/mute", int(not word["channel"])],
                     {"channel": not word["channel"]}),
                    (["gain", word["requested_db"] - 0.25], {"requested_db": word["requested_db"] - 0.25})])
                stage.ctl(*words, code=None)
                word.update(effect)
                return words

            def restart(how):
                stop(stage.daemon, how)
                stage.start_daemon()

            def reload_engine():
                margin_db = next(margins) / 100
                before = sockets(stage)
                reload(stage, QUICK + "measure = { sweep_s = 0.5; repeats = 1; };\n"
                       f"guard = {{ ceiling_db = {-margin_db}; }};", margin_db)
                self.assertEqual(sockets(stage), before)

            events = {"reload": reload_engine, "kill": lambda: restart(signal.SIGKILL),
                      "stop": lambda: restart(signal.SIGTERM),
                      "rollback": lambda: stage.ctl("rollback", code=None),
                      "verify": lambda: stage.ctl("verify", code=None)}
            story, order = [], []
            for _ in range(int(os.environ.get("AULA_STEPS", 8))):
                order = order or chance.sample([*events, "reload", "kill", "reload"], 8)
                event, full = order.pop(), chance.random() < 0.6
                limit_files(stage, 100 if full else resource.RLIM_INFINITY)
                story += ["full" if full else "free", command(), command(), event]
                stage.wait_settled()
                events[event]()
                status = stage.wait_status(lambda s: s["settled"] and s["rate_hz"], "the daemon")
                status["channel"] = status["loudspeakers"][1]["muted"]
                if "verify" in story and event in ("kill", "stop") and "state" in alarms(status):
                    word["muted"] |= status["muted"]  # for what a verify found and could not store
                self.assertEqual({key: status[key] for key in word}, word, story)
                if "verify" not in story:
                    self.assertIn("microphone 1 by 9 dB", str(status["alarms"]), story)
                    self.assertLess(status["gbi_db"], limit_db - 8, story)
                self.assertLessEqual(status["gain_db"], -120 if word["muted"] else -50, story)

    def test_a_full_disk_keeps_the_last_setup_and_catches_up(self):
        with Stage(1, 2, QUICK).up() as stage:
            limit_files(stage, 100)
            stage.ctl("preset", "choir", 0)
            self.assertIn("not being saved", alarms(stage.status())["disk"])
            self.assertIn("cannot write", stage.ctl("optimize", code=1).stderr)
            self.assertEqual(os.listdir(f"{stage.state}/filters"), ["000001"])
            limit_files(stage)
            stage.ctl("gain", -12)
            self.assertNotIn("disk", alarms(stage.status()))
            stop(stage.daemon, signal.SIGKILL)
            stage.start_daemon()
            status = stage.wait_status(lambda s: s["settled"] and not s["unconnected"], "the room")
            self.assertEqual((status["preset"], status["requested_db"]), ("choir", -12))
            self.assertNotIn("state", alarms(status))

            # The allowance for a louder room cannot be stored, so a restart must not play.
            stop(stage.room)
            stage.start_room("--mic-gain", 10)
            limit_files(stage, 100)
            stage.ctl("verify", code=1)
            self.assertLess(stage.wait_settled()["gbi_db"], status["gbi_db"] - 9)
            stop(stage.daemon, signal.SIGKILL)
            stage.start_daemon()
            self.assertTrue(stage.wait_settled()["muted"])

    def test_panic_gets_past_a_log_that_nobody_reads(self):
        with Stage() as stage:
            reading, writing = os.pipe()
            os.write(writing, bytes(fcntl.fcntl(writing, fcntl.F_SETPIPE_SZ, 4096)))
            stage.daemon = subprocess.Popen([AULAD, "-c", stage.venue], env=stage.env, stderr=writing)
            stage.processes.append(stage.daemon)
            os.close(writing)
            wait_for(stage.answers, "the daemon")
            stage.ctl("panic")
            self.assertTrue(stage.status()["muted"])
            stage.daemon.terminate()
            with os.fdopen(reading, "rb") as log:
                self.assertIn(b"panic: muted", log.read())

    def test_the_lock_and_the_fader_stop_jobs(self):
        with Stage(extra="optimize = { taps = 16000; budget_s = 600; };").up() as stage:
            def interrupt(job, when, *words):
                stage.oscsend(*job)
                stage.wait_status(lambda s: s["job"] and s["job"]["state"] == "running" and when(s), job)
                stage.ctl(*words)
                return stage.wait_status(lambda s: s["job"]["state"] != "running" and s["settled"], words)

            filters = stage.status()["filters"]
            status = interrupt(["/aula/optimize"], bool, "set", "lock", 1)
            self.assertEqual((status["job"]["error"], status["filters"]),
                             ("cancelled, since the show lock was set", filters))
            with contextlib.closing(Desk(stage.port)) as desk:
                for job in ("measure", "optimize", "remeasure", "rollback", "verify", "tune",
                            "commission", "identify"):
                    desk.send(f"/aula/{job}", "i", 1)
                    self.assertIn("the show lock is on", desk.receive()[-1])
            stage.ctl("set", "lock", 0)

            for words, gain_db in ((["preset", "off", 0], -120), (["gain", -70], -70)):
                status = interrupt(["/aula/tune_preset", "s", "choir"], lambda s: s["gain_db"] > -60, *words)
                self.assertEqual((status["job"]["state"], status["gain_db"]), ("cancelled", gain_db))

    def test_an_address_that_is_not_up_is_awaited_and_a_taken_port_refused(self):
        with Stage() as stage, Stage() as other:
            # Binding is all that is tried on this address, which is reserved for documentation.
            away = f'osc = {{ address = "192.0.2.123"; port = {stage.port}; }};\nguard = {{ }};'
            stage.write_venue(away)
            stage.start_daemon()
            self.assertIn("192.0.2.123", alarms(stage.status())["network"])
            before = sockets(stage)
            self.assertNotIn("network", alarms(reload(stage, "guard = { };", 5)))

            other.start_daemon()
            stage.write_venue(f"osc = {{ port = {other.port}; }};")
            stage.daemon.send_signal(signal.SIGHUP)
            status = stage.wait_status(lambda s: "venue" in alarms(s), "the refusal")
            self.assertIn("cannot listen", alarms(status)["venue"])
            self.assertEqual((sockets(stage), status["least_margin_db"]), (before, 5))

            stage.port = free_port()
            stage.write_venue()
            stage.daemon.send_signal(signal.SIGHUP)
            wait_for(stage.answers, "the new port")


class Evacuation(unittest.TestCase):
    def test_it_silences_lines_and_sweeps_and_ends_only_by_its_release(self):
        venue = ('lines = 1;\nzones = ({ name = "Left"; loudspeakers = [1]; });\nguard = { };\n')
        with Stage(extra=venue).up("--noise", -130) as stage:
            stage.spawn("tone", ["jack_simple_client", "tone"])
            wait_for(lambda: "tone:output1" in stage.jack("jack_lsp"), "the tone")
            stage.jack("jack_connect", "tone:output1", "aula:line_1")
            stage.ctl("gain", -14)
            for address, value in (("hall", -120), ("send/1", 0), ("level", -6), ("mute", 0)):
                stage.ctl("set", f"line/1/{address}", value)
            # The tone's peak is 0.2, and the master gain acts on it too.
            left, right = peaks(stage, "aula:ls_1", "aula:ls_2")
            self.assertAlmostEqual(left, 0.02, delta=0.004)
            self.assertLess(right, 0.004)

            stage.oscsend("/aula/measure")
            stage.wait_status(lambda s: s["state"] == "measuring", "the sweeps")
            stage.ctl("evacuate")
            status = stage.wait_status(lambda s: s["job"]["state"] == "cancelled", "their end")
            self.assertEqual((status["state"], status["evacuated"]), ("evacuated", True))
            self.assertIn("evacuation", alarms(status))
            for words in (["unmute"], ["reset"], ["gain", -10], ["set", "mute", 0], ["undo"]):
                stage.ctl(*words, code=None)
            self.assertIn("evacuation", stage.ctl("identify", 1, code=1).stderr)
            reload(stage, venue + "evacuation = { heartbeat_s = 1; };", 4)
            self.assertEqual(peaks(stage, "aula:ls_1", "aula:ls_2", "aula:ls_3").max(), 0)
            self.assertIn("heartbeat", stage.ctl("release", code=1).stderr)

            def beating(condition):
                return lambda status: stage.send("/aula/heartbeat") or condition(status)
            stage.wait_status(beating(lambda s: stage.send("/aula/evacuate_release") or
                                      not s["evacuated"]), "the release")
            stage.wait_status(lambda s: s["evacuated"], "the cut cable")
            self.assertTrue(stage.wait_status(beating(
                lambda s: "heartbeat" not in str(s["alarms"])), "the heartbeat")["evacuated"])
            reload(stage, venue, 5)
            stage.ctl("release")
            self.assertEqual(stage.status()["state"], "muted")
            stage.ctl("unmute")
            self.assertEqual(stage.status()["state"], "running")


if __name__ == "__main__":
    unittest.main()
