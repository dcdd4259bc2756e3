"""What the daemon keeps across restarts, crashes, full disks and edits of its venue file."""
import os
import random
import signal
import subprocess
import time
import unittest

import numpy as np
import soundfile
from harness import AULAD, Stage, stop, wait_for

KEPT = ("preset", "requested_db", "muted", "measurement", "filters", "microphones")


def alarm(status, kind):
    return next((a["message"] for a in status["alarms"] if a["kind"] == kind), "")


class State(unittest.TestCase):
    def test_restarts_crashes_and_damage(self):
        with Stage().up() as stage:
            for command in (["preset", "choir", 0], ["set", "reverb/t60", 2.25], ["store", "Gala"],
                            ["gain", -8], ["set", "microphone/2/mute", 1], ["mute"]):
                stage.ctl(*command)
            before = stage.status()
            second = subprocess.run([AULAD, "-c", stage.venue], env=stage.env, capture_output=True,
                                    text=True, check=False, timeout=60)
            self.assertEqual(second.returncode, 1)
            self.assertIn("in use by another aulad", second.stderr)

            # Killed during a sweep, it comes back as it was, and does not sweep again.
            stage.oscsend("/aula/measure")
            stage.wait_status(lambda s: s["state"] == "measuring", "the sweeps")
            stop(stage.daemon, signal.SIGKILL)
            stage.start_daemon()
            after = stage.wait_status(lambda s: s["settled"] and not s["unconnected"], "the room")
            self.assertEqual([after[key] for key in KEPT], [before[key] for key in KEPT])
            self.assertIsNone(after["job"])
            self.assertIn("2.25", stage.ctl("get", "reverb/t60").stdout)

            chance = random.Random(1)
            for _ in range(4):
                until = time.monotonic() + chance.uniform(0.2, 0.5)
                while time.monotonic() < until:
                    stage.send("/aula/gain", chance.randint(-30, -20))
                    time.sleep(0.002)
                stop(stage.daemon, signal.SIGKILL)
                stage.start_daemon()
                status = stage.status()
                self.assertIn(status["requested_db"], [-8, *range(-30, -19)])
                self.assertEqual(alarm(status, "state"), "")

            stage.ctl("unmute")
            for name, kind in (("show.json", "state"), ("measurements/000001/ls02.wav", "setup")):
                self.assertEqual(stop(stage.daemon), 0)
                os.truncate(f"{stage.state}/{name}", 200)
                stage.start_daemon()
                status = stage.wait_settled()
                self.assertEqual((status["muted"], status["gain_db"]), (True, -120))
                self.assertIn(name, alarm(status, kind))
                stage.ctl("preset", "Gala", 0)
                stage.ctl("unmute")
            self.assertTrue(os.path.exists(f"{stage.state}/show.json.damaged"))

    def test_reload_and_fade_out(self):
        with Stage().up("--noise", -40) as stage:
            stage.ctl("gain", 200)

            def reload(extra, condition):
                stage.write_venue(extra)
                stage.daemon.send_signal(signal.SIGHUP)
                wait_for(lambda: stage.ctl("status", code=None).returncode == 0, "the daemon")
                return stage.wait_status(lambda s: s["settled"] and condition(s), extra)

            reload("guard = { margin_db = 6; };", lambda s: s["margin_db"] == 6)
            status = reload("guard = { margn_db = 1; };", lambda s: alarm(s, "venue"))
            self.assertRegex(alarm(status, "venue"), r"venue.cfg:7: .*margin_db")
            self.assertEqual(status["margin_db"], 6)
            # An edit to the playing preset is heard, even if the reload has to start again.
            stage.ctl("preset", "chamber", 0)
            stage.write_venue('guard = { trust = "measured"; };\n'
                              'presets = ({ name = "chamber"; gain_db = -11; });')
            stage.daemon.send_signal(signal.SIGHUP)
            wait_for(lambda: stage.log().count("reloaded /") == 2, stage.log)
            status = stage.wait_status(lambda s: s["settled"] and not s["unconnected"], "the return")
            self.assertEqual((status["trust"], status["gain_db"]), ("measured", -11))

            taken = stage.path("output.wav")
            recorder = stage.spawn("rec", ["jack_rec", "-f", taken, "-d", 3, "-b", 32, "-B", 1 << 20,
                                           "aula:ls_1"])
            wait_for(lambda: os.path.exists(taken) and os.path.getsize(taken) > 40000, "a recording")
            self.assertEqual(stop(stage.daemon), 0)
            recorder.wait()
            output = soundfile.read(taken)[0]
            end = np.nonzero(output)[0][-1]
            self.assertLess(output[end - 1000:end].std(), 0.1 * output[2000:8000].std())


if __name__ == "__main__":
    unittest.main()
