"""What a real JACK server does to a daemon that must carry on."""
import os
import signal
import time
import unittest

import numpy as np
import soundfile
from harness import Stage, stop, wait_for

PORTS = """microphones = ({ port = "system:capture_1"; }, { });
loudspeakers = ({ port = "system:playback_1"; }, { port = "system:playback_2"; }, { });"""


def playing(status):
    return status["state"] == "running" and status["settled"] and status["gain_db"] == -9


def alarms(status):
    return {alarm["kind"]: alarm["message"] for alarm in status["alarms"]}


class JackFaults(unittest.TestCase):
    def test_absent_killed_and_restarted(self):
        with Stage(extra=PORTS) as stage:
            stage.simulate()
            stage.plant_state()
            stage.start_daemon()
            stage.ctl("gain", -9)
            status = stage.status()
            self.assertEqual((status["state"], status["gain_db"]), ("no-jack", -120))
            self.assertIn("JACK", stage.ctl("measure", code=1).stderr)

            stage.start_jackd()
            stage.wait_status(playing, "sound")
            stage.jack("jack_connect", "system:capture_2", "aula:mic_2")
            stage.wait_status(lambda s: s["unconnected"] == 1, "the patch by hand")
            for how in (signal.SIGKILL, signal.SIGTERM):
                stop(stage.jackd, how)
                status = stage.wait_status(lambda s: s["state"] == "no-jack", "the loss")
                self.assertIn("jack", alarms(status))
                stage.start_jackd()
                stage.wait_status(lambda s: playing(s) and s["unconnected"] == 1, "the return")
                self.assertIn("system:playback_2", stage.jack("jack_lsp", "-c", "aula:ls_2"))
                self.assertIn("system:capture_2", stage.jack("jack_lsp", "-c", "aula:mic_2"))

            stop(stage.jackd)
            stage.start_jackd(rate=44100)
            status = stage.wait_status(lambda s: s["rate_hz"] == 44100 and s["settled"], "44.1 kHz")
            self.assertEqual((status["muted"], status["gain_db"]), (True, -120))
            self.assertRegex(status["reason"], "44100 Hz.*48000 Hz")
            stop(stage.jackd, signal.SIGKILL)
            self.assertEqual(stop(stage.daemon), 0)

    def test_period_changes_and_ports_that_come_and_go(self):
        with Stage().up("--noise", -60) as stage:
            stage.ctl("gain", -9)
            limit_db = stage.status()["gbi_db"]
            for period in (1024, 256):
                stage.jack("jack_bufsize", period)
                status = stage.wait_status(lambda s: s["period_frames"] == period and playing(s)
                                           and s["gbi_measured_db"] is not None, "the new period")
                self.assertAlmostEqual(status["gbi_db"], limit_db, delta=0.05)

            stop(stage.room)
            status = stage.wait_status(lambda s: "port" in alarms(s), "the alarm")
            self.assertIn("not connected", alarms(status)["port"])
            stage.start_room()
            stage.wait_status(lambda s: "port" not in alarms(s) and playing(s), "the alarm to end")

            # A client that stands still makes the server drop periods.
            xruns = stage.status()["xruns"]
            stage.room.send_signal(signal.SIGSTOP)
            try:
                wait_for(lambda: stage.status()["xruns"] > xruns or
                         stage.room.send_signal(signal.SIGCONT) or
                         stage.room.send_signal(signal.SIGSTOP), "an xrun")
            finally:
                stage.room.send_signal(signal.SIGCONT)

    def test_a_peer_is_connected_only_once_it_has_had_time_to_start(self):
        with Stage(extra='microphones = ({ port = "metro:120_bpm"; }, { });') as stage:
            stage.start_jackd()
            stage.start_daemon()
            before = stage.wait_status(lambda s: s["state"] != "no-jack", "JACK")["unconnected"]
            time.sleep(0.5)
            started = time.monotonic()
            stage.spawn("metro", ["jack_metro", "--bpm", 120])
            stage.wait_status(lambda s: s["unconnected"] == before - 1, "the connection")
            self.assertGreater(time.monotonic() - started, 0.3)

    def test_only_the_measured_patch_plays_and_not_while_freewheeling(self):
        with Stage(extra="measure = { sweep_s = 0.5; repeats = 1; };").up("--noise", -60) as stage:
            def mispatched(*expected):
                return stage.wait_status(lambda s: playing(s) and list(expected) == [
                    i + 1 for i, channel in enumerate(s["loudspeakers"]) if channel["mispatched"]], expected)

            def sounding():
                taken = stage.path("out.wav")
                stage.jack("jack_rec", "-f", taken, "-d", 1, "-b", 32, "-B", 1 << 18,
                           "aula:ls_1", "aula:ls_2", "aula:ls_3")
                return list(np.any(soundfile.read(taken)[0], 0))

            def cross(command, *pairs):
                for own, theirs in pairs:
                    stage.jack(command, f"aula:ls_{own}", f"aula-room:ls_{theirs}")

            stage.ctl("gain", -9)
            wait_for(lambda: os.path.exists(f"{stage.state}/patch.json"), "the first patch")
            cross("jack_connect", (1, 2))
            self.assertRegex(alarms(mispatched(1))["patch"], "loudspeaker 1 .*aula-room:ls_2")
            self.assertEqual(sounding(), [False, True, True])
            cross("jack_connect", (2, 1))
            cross("jack_disconnect", (1, 1), (2, 2))
            mispatched(1, 2)
            stage.ctl("verify", code=None)
            self.assertTrue(stage.status()["loudspeakers"][0]["mispatched"])

            stage.ctl("measure")
            self.assertNotIn("patch", alarms(stage.status()))
            stop(stage.daemon)
            stage.start_daemon()
            stage.ctl("gain", -40)
            # The room has connected itself straight again, which is now the wrong way.
            stage.wait_status(lambda s: "patch" in alarms(s), "the stored patch")
            stage.ctl("rollback")
            self.assertNotIn("patch", alarms(stage.status()))
            self.assertEqual(stage.status()["gain_db"], -120)  # last heard, the cables were crossed
            stage.ctl("verify")

            stage.jack("jack_freewheel", "y")
            status = stage.wait_status(lambda s: "freewheel" in alarms(s), "the alarm")
            stage.jack("jack_freewheel", "n")
            self.assertEqual((status["state"], status["gain_db"]), ("fault", -120))
            stage.wait_status(lambda s: s["state"] == "running" and s["gain_db"] > -120, "the return")

    def test_a_measurement_does_not_outlive_its_clock(self):
        with Stage().up() as stage:
            before = stage.status()["measurement"]
            stage.oscsend("/aula/measure")
            stage.wait_status(lambda s: s["state"] == "measuring", "the sweeps")
            stage.jack("jack_bufsize", 1024)
            status = stage.wait_status(lambda s: s["job"]["state"] != "running", "the job's end")
            self.assertIn("changed its period", status["job"]["error"])
            self.assertEqual(status["measurement"], before)


if __name__ == "__main__":
    unittest.main()
