"""`aula ctl` and `aula commission` against the real daemon."""
import json
import os
import signal
import socket
import subprocess
import unittest

from harness import AULA, PATIENCE_S, Stage, aula, free_port


class WithoutDaemon(unittest.TestCase):
    def test_it_says_that_no_daemon_answers(self):
        port = free_port()
        for call in (["ctl", "status"], ["ctl", "gain", -6], ["commission"]):
            done = aula(*call, "--port", port, code=1)
            self.assertIn(f"no daemon answers at 127.0.0.1 port {port}", done.stderr)

    def test_it_gives_up_on_a_port_that_stays_silent(self):
        with socket.create_server(("127.0.0.1", 0)) as silent:
            done = aula("ctl", "--port", silent.getsockname()[1], "--timeout", 0.1, "mute", code=1)
        self.assertIn("no daemon answers", done.stderr)

    def test_wrong_calls(self):
        port = free_port()
        for call, words in ((["gian", 3], "did you mean gain?"), (["gain"], "gain DB"),
                            (["gain", "-6,5"], "decimal point"), (["gain", "nan"], "not a number"),
                            (["mute", 1], "the call is"), (["identify", 0], "count from 1"),
                            (["set", "/eos/go", 1], "starts with /aula/")):
            self.assertIn(words, aula("ctl", "--port", port, *call, code=2).stderr)


class LargestVenue(unittest.TestCase):
    def test_status_holds_every_channel_and_its_long_name(self):
        def channels(count):
            return ", ".join(f'{{ name = "{n:063d}"; }}' for n in range(count))
        with Stage(extra=f"microphones = ({channels(128)});\n"
                         f"loudspeakers = ({channels(256)});") as stage:
            stage.start_daemon()
            status = stage.status()
            self.assertEqual([len(status["microphones"]), len(status["loudspeakers"])], [128, 256])
            values = json.loads(stage.ctl("get", "*/*/*", "--json").stdout)
            self.assertEqual(len(values), 6 * 384)
            self.assertIn("no-jack", stage.ctl("gain", -6).stdout)


class WithDaemon(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.stage = Stage().up()
        cls.addClassCleanup(cls.stage.close)

    def ctl(self, *arguments, **options):
        return self.stage.ctl(*arguments, **options)

    def after(self, *arguments):
        return json.loads(self.ctl(*arguments, "--json").stdout)

    def test_a_change_returns_once_it_is_applied(self):
        self.assertEqual(self.after("preset", "speech", 0.1)["preset"], "speech")
        self.assertEqual(self.after("gain", -40.5)["gain_db"], -40.5)
        status = self.after("gain", 1e9)
        self.assertEqual([status["requested_db"], status["gain_db"]], [200, status["ceiling_db"]])
        self.assertRegex(self.ctl("status").stdout, r"^running, gain .* margin 3\.0 dB: \w+")
        for action, muted in (("mute", True), ("unmute", False), ("panic", True)):
            status = self.after(action)
            self.assertEqual([status["muted"], status["gain_db"] == -120], [muted, muted])
        for call in (["preset", "off", 0], ["reset"], ["unmute"]):
            self.ctl(*call)

    def test_get_set_store_and_forget(self):
        self.ctl("set", "eq/500", -2.5)
        self.ctl("store", "Große Oper")
        self.ctl("preset", 1, 0)
        self.assertEqual(self.ctl("get", "/aula/eq/500").stdout, "0\n")
        self.ctl("preset", "Große Oper", 0)
        self.assertEqual(self.ctl("get", "eq/5*").stdout, "/aula/eq/500 -2.5\n")
        self.ctl("forget", "Große Oper")
        self.assertIn("1 off, 2 speech", self.ctl("preset", "Große Oper", code=1).stderr)
        self.assertIn("no value to read", self.ctl("get", "measure", code=1).stderr)

    def test_the_lock_refuses_every_job(self):
        self.ctl("lock")
        self.addCleanup(self.ctl, "unlock")
        for call in (["measure"], ["optimize"], ["remeasure"], ["rollback"], ["verify"], ["tune"],
                     ["tune", "choir"], ["identify", 1]):
            self.assertIn("lock", self.ctl(*call, code=1).stderr)
        done = aula("commission", "--port", self.stage.port, "--preset", "choir", code=1)
        self.assertIn("lock", done.stderr)

    def test_a_job_is_waited_for_and_reported(self):
        job = self.after("identify", 2)
        self.assertEqual([job["kind"], job["state"]], ["identify", "done"])
        self.assertEqual(self.stage.status()["job"]["id"], job["id"])

    def test_a_timeout_leaves_the_job_running_and_an_interrupt_cancels_it(self):
        self.assertIn("goes on", self.ctl("measure", "--timeout", 0.3, code=1).stderr)
        self.assertEqual(self.stage.status()["job"]["state"], "running")
        self.assertEqual(self.after("cancel")["job"]["state"], "cancelled")
        with subprocess.Popen([AULA, "ctl", "--port", str(self.stage.port), "measure"], text=True,
                              stderr=subprocess.PIPE) as waiting:
            waiting.stderr.readline()  # the first stage
            waiting.send_signal(signal.SIGINT)
            self.assertIn("cancelled", waiting.communicate(timeout=PATIENCE_S)[1])
        self.assertEqual(waiting.returncode, 1)
        self.assertEqual(self.stage.status()["job"]["state"], "cancelled")


class Prompts(unittest.TestCase):
    def test_enter_or_continue_answers_and_a_script_is_not_asked(self):
        place = '{ port = "system:playback_1"; }'
        with Stage(1, 1, f"performers = ({place}, {place});\n"
                   "measure = { sweep_s = 0.2; repeats = 1; };").up() as stage:
            terminal, its_input = os.openpty()
            self.addCleanup(os.close, terminal)
            self.addCleanup(os.close, its_input)
            for stdin, options, words, answer in (
                    (its_input, [], "press Enter", lambda: os.write(terminal, b"\n")),
                    (subprocess.DEVNULL, ["--pause"], "ctl continue", lambda: stage.ctl("continue")),
                    (subprocess.DEVNULL, [], "Not waiting", lambda: None)):
                with subprocess.Popen([AULA, "ctl", "--port", str(stage.port), "--timeout",
                                       str(PATIENCE_S), "measure", *options], text=True, stdin=stdin,
                                      stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as call:
                    self.assertIn(words, next(line for line in call.stderr if "place 1 of 2" in line))
                    answer()
                    self.assertTrue(any("place 2 of 2" in line for line in call.stderr))
                    stage.ctl("cancel")
                    call.stderr.read()


if __name__ == "__main__":
    unittest.main()
