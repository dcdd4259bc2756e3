"""Help, wrong calls, Ctrl-C, and the commands that set a machine up."""
import json
import os
import pty
import re
import signal
import subprocess
import unittest

from harness import AULA, AULAD, ROOT, Stage, aula


class CommandLine(unittest.TestCase):
    def test_every_command_has_help_and_an_example_of_its_own_options(self):
        names = re.findall(r"(?m)^  (\w+(?: \w+)?)  ", aula("--help").stdout)
        self.assertGreaterEqual(set(names), {"check", "ctl", "gbi", "fdn design", "init", "doctor"})
        for name in names:
            options, example = aula(*name.split(), "--help").stdout.split("\nExample:\n")
            self.assertIn(f"aula {name}", example)
            for option in re.findall(r"--[a-z0-9-]+", example):
                self.assertIn(option, options)
        self.assertRegex(aula("--version").stdout, r"^aula \d+\.\d+\.\d+$")
        self.assertIn("Example", subprocess.check_output([AULAD, "--help"], text=True))

    def test_wrong_calls_exit_with_2_and_a_suggestion(self):
        for call, words in (("optimise", "'optimize'"), ("fdn desing", "'fdn design'"),
                            ("gbi room --filtres x", "--filters"), ("check", "missing"),
                            ("optimize room -o x --loss headrom", "did you mean headroom"),
                            ("simulate --microphones 1 --loudspeakers 1 --t60 0,5 -o x", "decimal")):
            self.assertIn(words, aula(*call.split(), code=2).stderr)
        self.assertEqual(subprocess.run([AULAD], capture_output=True, check=False).returncode, 2)

    def test_a_bar_on_a_terminal_only_and_a_clean_ctrl_c(self):
        with Stage() as stage:
            stage.simulate()
            call = ["optimize", stage.hall, "-o", stage.path("filters")]
            before = sorted(os.listdir(stage.folder))
            ours, theirs = pty.openpty()
            with subprocess.Popen([AULA, *call, "--taps", "8000"], stderr=theirs) as process:
                shown = b""
                while b"%" not in shown:
                    shown += os.read(ours, 100)
                process.send_signal(signal.SIGINT)
            os.close(ours), os.close(theirs)
            self.assertEqual((process.returncode, sorted(os.listdir(stage.folder))), (1, before))
            self.assertNotIn("\r", aula(*call, "--taps", 32, "--budget", 0.1).stderr)

    def test_init_and_doctor(self):
        with Stage() as stage:
            def findings(code):
                result = json.loads(aula("doctor", venue, "--json", env=stage.env, code=code).stdout)
                return [f for f in result["findings"] if f["verdict"] == "fault"]

            venue = stage.path("new.cfg")
            self.assertIn("does not answer", aula("init", "-o", venue, env=stage.env, code=1).stderr)
            stage.start_jackd()
            aula("init", "-o", venue, "--name", 'The "Old" Café', "--microphones", 2, env=stage.env)
            self.assertIn("exists", aula("init", "-o", venue, env=stage.env, code=1).stderr)
            read = json.loads(aula("check", venue, "--json").stdout)
            self.assertEqual((read["name"], read["microphones"], read["loudspeakers"]),
                             ('The "Old" Café', 1, 2))
            self.assertEqual(findings(0), [])

            with open(venue, encoding="utf-8") as file:
                text = file.read()
            stage.jack("jack_alias", "system:playback_1", "card:left")
            with open(venue, "w", encoding="utf-8") as file:
                file.write(text.replace("system:playback_2", "card:left"))
            self.assertIn("system:playback_1 and card:left are the same port", findings(1)[0]["finding"])

            with open(venue, "w", encoding="utf-8") as file:
                file.write(text.replace("playback_2", "playback_9").replace("capture_2", "playback_1"))
            os.mkdir(stage.state)
            with open(f"{stage.state}/setup.json", "w", encoding="utf-8") as file:
                file.write("{")
            faults = findings(1)
            self.assertRegex(" ".join(f["finding"] for f in faults),
                             "wrong way.*no port system:playback_9.*setup.json")
            self.assertTrue(all(f["remedy"] for f in faults))

    def test_every_venue_key_is_in_the_manual(self):
        keys = set()
        for name in ("venue.c", "venue_channels.c", "preset.c"):
            with open(f"{ROOT}/config/{name}", encoding="utf-8") as file:
                # These are stored, and never set.
                text = re.sub(r"(?s)(record|setup_id)_fields\[\].*?};", "", file.read())
                keys |= set(re.findall(r'"(\w+)",\s+(?:\.kind = )?FIELD_', text))
        self.assertIn("margin_db", keys)
        for name in ("docs/reference/venue-file.md", "packaging/aula-venue.5"):
            with open(f"{ROOT}/{name}", encoding="utf-8") as file:
                self.assertEqual(keys - set(re.findall(r"\w+", file.read())), set(), name)


if __name__ == "__main__":
    unittest.main()
