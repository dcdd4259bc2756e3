"""`aula optimize` from outside."""
import json
import os
import tempfile
import unittest

import numpy as np
from harness import aula, read_matrix, shared

RATE = 24000
QUICK = ("--taps", 200, "--effort", 0.1, "--band", "63,10000")


def db(power):
    return 10 * np.log10(power)


class Optimize(unittest.TestCase):
    @classmethod
    def setUpClass(cls):
        cls.folder = tempfile.TemporaryDirectory()
        cls.addClassCleanup(cls.folder.cleanup)
        cls.room = cls.path("room")
        aula("simulate", "--microphones", 2, "--audience", 1, "--loudspeakers", 4, "--t60", 0.2,
             "--rate", RATE, "-o", cls.room)

    @classmethod
    def path(cls, name):
        return os.path.join(cls.folder.name, name)

    def optimize(self, name, *arguments, **options):
        done = aula("optimize", self.room, "-o", self.path(name), *QUICK, *arguments, **options)
        return done.stdout, read_matrix(self.path(name))

    def test_summary_matches_numpy(self):
        text, filters = self.optimize("scored", "--audience", 3, "--json")
        summary = json.loads(text)
        self.assertEqual(filters.shape, (2, 4, 200))
        self.assertEqual((summary["loss"], summary["robust"], summary["bound"]),
                         ("headroom", "change", "eigen"))

        size = 1 << 15
        hz = np.fft.rfftfreq(size, 1 / RATE)
        room = np.fft.rfft(read_matrix(self.room), size).transpose(2, 0, 1)
        paths, seat = room[:, :2], room[:, 2:]
        response = np.fft.rfft(filters, size).transpose(2, 1, 0)
        powers = abs(np.linalg.eigvals(paths @ response)) ** 2
        levels = []
        for middle in 1000 * 2 ** (np.arange(-9, 10) / 3):
            near = abs(np.log2(np.maximum(hz, 1) / middle)) < 1 / 6
            heard = np.mean(abs(seat[near] @ response[near]) ** 2, axis=(0, 1))
            picked = np.mean(abs(paths[near]) ** 2, axis=(0, 2))
            levels.append(db(heard @ picked / np.mean(abs(seat[near]) ** 2)))
        band = hz >= 100
        self.assertAlmostEqual(summary["usable_db"], np.mean(levels) - db(powers.max()), delta=0.1)
        self.assertAlmostEqual(summary["crest_db"], db(powers.max() / powers[band].mean()),
                               delta=0.1)
        use = db(np.sum(abs(response[band]) ** 2, axis=(0, 2)))
        self.assertAlmostEqual(summary["loudspeaker_spread_db"], np.ptp(use), delta=0.1)

    def test_threads_do_not_change_the_filters(self):
        results = [self.optimize(f"threads{count}", env={**os.environ, "AULA_THREADS": count})[1]
                   for count in ("1", "3")]
        np.testing.assert_array_equal(*results)

    def test_routes_name_the_rooms_channels(self):
        text, filters = self.optimize("zones", "--mics", "3,1", "--routes", "1:1-2/3:2-4",
                                      "--weights", "4:-20", "--reverb", "before")
        self.assertIn("(headroom, change, singular)", text)
        energy = np.sum(filters ** 2, axis=2)
        self.assertEqual((energy > 0).tolist(), [[False, True, True, True],
                                                 [True, True, False, False]])
        use_db = db(energy.sum(axis=0))
        self.assertAlmostEqual(use_db[3] - use_db[:3].mean(), -20, delta=3)

    def test_wrong_calls_write_nothing(self):
        output = self.path("never")
        for words, *arguments in (
                ("headroom", "--loss", "headrom"),
                ("two frequencies", "--band", "100"),
                ("an octave", "--band", "1000,1200"),
                ("10 levels", "--target", "1,2"),
                ("headroom or even", "--loss", "mse-magn", "--weights", "1:3"),
                ("MICS:LOUDSPEAKERS", "--routes", "1-2"),
                ("not one of the system's", "--mics", "1-2", "--routes", "3:1"),
                ("--weights", "--weights", "9:1"),
                ("decibels", "--weights", "1:loud"),
                ("name another", "--mics", "1-2", "--audience", "2"),
                ("--reverb after", "--t60", "2")):
            with self.subTest(arguments):
                self.assertIn(words, aula("optimize", self.room, "-o", output, *arguments,
                                          code=2).stderr)
        self.assertIn("one installation", aula("optimize", self.room, "-o", output, "--mics", 1,
                                               "--start", self.room, code=1).stderr)
        self.assertFalse(os.path.exists(output))

    def test_filters_hold_in_a_real_room_that_has_become_livelier(self):
        filters = self.path("panels")

        def run(command, room, *options):
            return json.loads(aula(command, shared("data/rooms/panels-" + room), "--mics", "2-5",
                                   "--json", *options).stdout)

        trained = run("optimize", "75", "--audience", 1, "-o", filters)
        own = run("gbi", "75", "--filters", filters)
        self.assertLess(trained["tilt_db"], 6)
        for room in ("25", "right-back"):
            true_db = run("gbi", room, "--filters", filters)["gbi_db"]
            self.assertLess(own["gbi_change_db"] - true_db, 1.5)  # half the default margin
            self.assertGreater(trained["usable_db"] - own["gbi_db"] + true_db, -1)

    def test_the_measurement_is_never_overwritten(self):
        done = aula("optimize", self.room, "-o", self.room + "/.", code=2)
        self.assertIn("holds the measurement", done.stderr)


if __name__ == "__main__":
    unittest.main()
