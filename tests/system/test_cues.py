"""Presets through a season, against the real daemon: edits, restarts, rollbacks and old state."""
import json
import os
import shutil
import signal
import unittest

from harness import Stage, aula, shared, stop, wait_for


def presets(stage):
    listed = json.loads(stage.ctl("presets", "--json").stdout)["presets"]
    return {preset["name"]: preset for preset in listed}


def numbers(stage):
    return {name: preset["number"] for name, preset in presets(stage).items()}


def value(stage, address):
    return json.loads(stage.ctl("get", address, "--json").stdout)["/aula/" + address]


def reload(stage, extra):
    before = stage.log().count("reloaded /")
    stage.write_venue(extra)
    stage.daemon.send_signal(signal.SIGHUP)
    wait_for(lambda: stage.log().count("reloaded /") > before, stage.log)
    stage.wait_settled()


def restart(stage):
    assert stop(stage.daemon) == 0
    stage.start_daemon()
    return stage.wait_settled()


class WithoutJack(unittest.TestCase):
    def test_cues_keep_their_meaning(self):
        rear, pit = '{ name = "rear"; loudspeakers = 3; }', '{ name = "pit"; loudspeakers = 1; }'
        with Stage(extra=f"zones = ({rear});") as stage:
            stage.start_daemon()
            for call in (["set", "zone/1/trim", -5], ["store", " Noël "], ["store", "choir"],
                         ["protect", "NOËL"], ["preset", "off"]):
                stage.ctl(*call)
            reload(stage, f"zones = ({pit}, {rear});\n"
                          'presets = ({ name = "opera"; }, { name = "choir"; gain_db = -9; });')
            for told in (stage.log(), aula("check", stage.venue, "--no-load").stderr):
                self.assertIn("'choir' overrides an edit", told)
            restart(stage)
            stage.ctl("preset", 6)
            self.assertEqual([value(stage, a) for a in ("preset", "zone/1/name", "zone/1/trim")],
                             ["Noël", "rear", -5])
            for action in ("store", "forget", "tune"):
                self.assertIn("protected", stage.ctl(action, "noël", code=1).stderr)
            self.assertRegex(stage.ctl("presets").stdout, r"\n +6 +Noël .* stored, protected\n")
            for call in (["unprotect", 6], ["forget", 6]):
                stage.ctl(*call)
            self.assertIn("5 choir, 7 opera, 100 lift", stage.ctl("preset", 6, code=1).stderr)
            stage.ctl("undo")
            stage.oscsend("/aula/recall/NOËL")
            cue = "cue from 127.0.0.1 by UDP: /aula/recall/NOËL: preset 6, Noël"
            wait_for(lambda: cue in stage.log(), stage.log)
            self.assertRegex(stage.ctl("history").stdout, r"\d\d:\d\d:\d\d\.\d{3} " + cue)
            self.assertLessEqual({"cue", "refusal", "alarm"},
                                 {event["kind"] for event in stage.status()["history"]})

    def test_a_renamed_or_lost_design_costs_no_state(self):
        def venue(design):
            return f'presets = ({{ name = "room"; reverb = {{ design = "{design}"; }}; }});'

        def check_intact(muted):
            status = restart(stage)
            self.assertEqual([status["muted"], status["locked"], status["preset"]],
                             [muted, True, "gala"])
            self.assertTrue(status["microphones"][0]["muted"])
            self.assertEqual(sorted(os.listdir(stage.state)),
                             ["presets.json", "show.json", "unsaved.txt"])
            return str(status["alarms"])

        with Stage(extra=venue("a.json")) as stage:
            aula("fdn", "design", "--delays", "149,211,263,293", "--method", "allpass",
                 "-o", stage.path("a.json"))
            stage.start_daemon()
            for call in (["preset", "room"], ["store", "gala"], ["set", "eq/500", -2],
                         ["set", "microphone/1/mute", 1], ["lock"]):
                stage.ctl(*call)
            os.rename(stage.path("a.json"), stage.path("b.json"))
            reload(stage, venue("b.json"))
            check_intact(muted=False)
            os.rename(stage.path("b.json"), stage.path("c.json"))
            stage.write_venue()
            self.assertIn("b.json", check_intact(muted=True))
            self.assertIn("b.json", stage.ctl("preset", "gala", code=1).stderr)
            os.rename(stage.path("c.json"), stage.path("b.json"))
            stage.ctl("preset", "gala")

    def test_the_released_state_opens_whole(self):
        sample = shared("released/b95de88")
        with Stage() as stage:
            shutil.copytree(sample, stage.folder, dirs_exist_ok=True, copy_function=shutil.copyfile)
            for folder, _, _ in os.walk(stage.folder):
                os.chmod(folder, 0o700)
            with open(stage.venue, "r+", encoding="utf-8") as file:
                text = file.read().replace("17790", str(stage.port))
                file.seek(0)
                file.write(text)
            stage.start_daemon()
            for _ in range(2):
                self.assertEqual(list(numbers(stage).items())[4:],
                                 [("choir", 5), ("opera", 6), ("room", 7), ("plain", 8),
                                  ("gala", 9), ("lift", 100)])
                opera = presets(stage)["opera"]
                self.assertEqual([opera["tuned"], opera["stale"]], [True, False])
                kept = {"preset": "gala", "gain": -9, "reverb/t60": 1.3, "zone/1/trim": -2,
                        "lock": 1, "mute": 0, "loudspeaker/2/trim": -1, "edited": 0}
                self.assertEqual({address: value(stage, address) for address in kept}, kept)
                restart(stage)


class WithRoom(unittest.TestCase):
    def test_the_list_gives_the_decay_of_presets_that_are_not_tuned(self):
        with Stage() as stage:
            stage.simulate(t60_s=0.4)
            stage.plant_state()
            stage.start_daemon()
            stage.wait_settled()

            def decays():
                listed = presets(stage)
                return not any(preset["pending"] for preset in listed.values()) and \
                    {name: preset["decay_s"] for name, preset in listed.items()}
            first = wait_for(decays, "the predictions")
            self.assertAlmostEqual(first["off"], 0.4, delta=0.06)
            self.assertTrue(first["off"] < first["chamber"] < first["choir"], first)
            for call in (["preset", "choir"], ["gain", -100], ["store", "choir"]):
                stage.ctl(*call)
            self.assertAlmostEqual(wait_for(decays, "the next")["choir"], first["off"], delta=0.02)

    def test_a_rollback_brings_back_the_presets_of_its_filters(self):
        with Stage(extra="optimize = { taps = 64; budget_s = 0.1; };").up() as stage:
            for call in (["preset", "choir", 0], ["gain", -20], ["store", "choir"], ["optimize"],
                         ["gain", -30], ["store", "choir"]):
                stage.ctl(*call)
            for gain_db in (-20, -30):
                stage.ctl("rollback")
                self.assertEqual([value(stage, "gain"), value(stage, "edited")], [gain_db, 0])


if __name__ == "__main__":
    unittest.main()
