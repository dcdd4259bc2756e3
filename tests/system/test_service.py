"""The notify protocol against a socket, and what `cmake --install` delivers."""
import os
import shutil
import signal
import socket
import subprocess
import tempfile
import unittest

from harness import AULA, AULAD, BIN, PATIENCE_S, Stage, aula, stop, wait_for


class Notify(unittest.TestCase):
    def test_ready_status_watchdog_reload_and_stop(self):
        with Stage() as stage, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.bind(stage.path("notify"))
            manager.settimeout(PATIENCE_S)

            def expect(text):
                while text not in manager.recv(4096).decode():
                    pass

            stage.daemon = stage.spawn(
                "aulad", [os.path.join(BIN, "aulad"), "-c", stage.venue],
                {"NOTIFY_SOCKET": stage.path("notify"), "WATCHDOG_USEC": "400000",
                 "JOURNAL_STREAM": "1:1"})
            # Waiting for JACK counts as being alive.
            for text in ("READY=1", "WATCHDOG=1", "WATCHDOG=1"):
                expect(text)
            self.assertRegex(stage.log(), r"(?m)^<4>waiting for the JACK server")
            stage.start_jackd()
            expect("STATUS=unmeasured")

            # A server that stands still stops the audio thread, and then the feeding stops too.
            def starved():
                try:
                    manager.recv(4096)
                except TimeoutError:
                    return True
                return False
            stage.jackd.send_signal(signal.SIGSTOP)
            try:
                manager.settimeout(1.5)
                wait_for(starved, "the watchdog to starve")
            finally:
                stage.jackd.send_signal(signal.SIGCONT)
            manager.settimeout(PATIENCE_S)
            expect("WATCHDOG=1")

            stage.daemon.send_signal(signal.SIGHUP)
            expect("RELOADING=1")
            expect("READY=1")
            stage.daemon.terminate()
            expect("STOPPING=1")
            manager.close()
            self.assertEqual(stop(stage.daemon), 0)


class CardGone(unittest.TestCase):
    def test_stopped_periods_are_named_and_the_sound_comes_back(self):
        with Stage() as stage, socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
            manager.bind(stage.path("notify"))
            stage.simulate()
            stage.plant_state()
            stage.start_jackd(under=[AULAD, "--supervise"])
            stage.start_daemon({"NOTIFY_SOCKET": stage.path("notify"), "WATCHDOG_USEC": "40000"})
            # The manager reads nothing, so its socket is soon full; that must hold up no command.
            stage.ctl("gain", -9)
            server = int(subprocess.check_output(["pgrep", "-P", str(stage.jackd.pid)]))
            os.kill(server, signal.SIGSTOP)
            doctor = stage.spawn("doctor", [AULA, "doctor", stage.venue])
            wait_for(lambda: "stopped giving periods" in stage.log(), stage.log)
            status = stage.status()
            self.assertIn((status["state"], status["gain_db"]), [("fault", -120), ("no-jack", -120)])
            self.assertEqual(doctor.wait(PATIENCE_S), 1)
            self.assertIn("gives no periods", stage.log("doctor"))

            # The unit starts again whatever exits.
            self.assertEqual(stage.jackd.wait(PATIENCE_S), 1)
            stage.start_jackd(under=[AULAD, "--supervise"])
            stage.wait_status(lambda s: (s["state"], s["gain_db"]) == ("running", -9), "the sound")
            self.assertEqual(stop(stage.daemon), 0)
            self.assertEqual(stop(stage.jackd), 0)


class Install(unittest.TestCase):
    def test_everything_is_delivered_and_the_units_verify(self):
        with tempfile.TemporaryDirectory() as prefix:
            def install():
                subprocess.run(["cmake", "--install", os.path.dirname(BIN), "--prefix", prefix],
                               check=True, stdout=subprocess.DEVNULL)
            install()
            for name in ("bin/aula", "bin/aulad", "lib/sysusers.d/aula.conf", "etc/default/aula",
                         "share/man/man1/aula.1", "share/man/man5/aula-venue.5",
                         "share/man/man8/aulad.8", "share/aula/examples/presets.cfg"):
                self.assertGreater(os.path.getsize(f"{prefix}/{name}"), 0)
            for name in ("etc/aula/venue.cfg", "share/aula/examples/theatre.cfg"):
                aula("check", "--no-load", f"{prefix}/{name}")

            offered = subprocess.check_output(["bash", "-c", """
                source "$0"/share/bash-completion/completions/aula
                offer() { COMP_WORDS=(aula "$@"); COMP_CWORD=$#; _aula; echo "${COMPREPLY[*]}"; }
                offer ch; offer fdn d; offer gbi room --fil""", prefix], text=True)
            self.assertEqual(offered.split("\n"), ["check", "design", "--filters", ""])

            with open(f"{prefix}/etc/aula/venue.cfg", "w", encoding="utf-8") as file:
                file.write("mine")
            install()
            self.assertEqual(os.path.getsize(f"{prefix}/etc/aula/venue.cfg"), 4)

            with open(f"{prefix}/lib/systemd/system/aula-jackd.service", encoding="utf-8") as file:
                self.assertIn(f"ExecStart={prefix}/bin/aulad --supervise /usr/bin/jackd --sync ", file.read())

            if not shutil.which("systemd-analyze"):
                self.skipTest("skipped: systemd-analyze is absent")
            units = [f"{prefix}/lib/systemd/system/{name}.service" for name in ("aulad", "aula-jackd")]
            verdict = subprocess.run(["systemd-analyze", "verify", "--man=no", *units],
                                     capture_output=True, text=True, check=False)
            self.assertEqual((verdict.returncode, "aula" in verdict.stderr), (0, False), verdict.stderr)


if __name__ == "__main__":
    unittest.main()
