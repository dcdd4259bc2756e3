"""The performers' places, measured through JACK."""
import unittest

import numpy as np

from harness import Stage, aula, read_matrix, stop


class Places(unittest.TestCase):
    def test_the_stage_is_stored_and_outlives_its_loudspeakers(self):
        with Stage(loudspeakers=2, extra="performers = 2;") as stage:
            aula("simulate", "--microphones", 2, "--loudspeakers", 5, "--t60", 0.15,
                 "-o", stage.hall)
            truth = (read_matrix(stage.hall)[:, 2:4] ** 2).sum(axis=2)
            stage.start_jackd()
            stage.start_daemon()
            stage.start_room("--performers", "3-4")
            stage.ctl("measure")
            first = read_matrix(stage.status()["measurement"] + "/stage")
            np.testing.assert_allclose((first ** 2).sum(axis=2), truth, rtol=0.1)

            stop(stage.room)
            stage.start_room()
            self.assertIn("performer 2 keeps its earlier", stage.ctl("measure").stdout)
            kept = read_matrix(stage.status()["measurement"] + "/stage")
            np.testing.assert_allclose((kept ** 2).sum(axis=2), (first ** 2).sum(axis=2), rtol=1e-3)

    def test_a_venue_file_is_simulated_and_advised(self):
        channels = """microphones = ({ position = [3, 4, 4]; role = "stage"; });
loudspeakers = ({ position = [3, 5.5, 4]; }, { position = [12, 8, 3]; });
performers = ({ position = [3, 4, 1]; });"""
        with Stage(extra=channels) as stage:
            self.assertIn("1.5 m lie between microphone 1 and loudspeaker 1",
                          aula("check", stage.venue, "--no-load").stdout)
            aula("simulate", "--venue", stage.venue, "--t60", 0.3, "--volume", 600,
                 "-o", stage.hall)
            direct = np.abs(read_matrix(stage.hall)[0, 2]).argmax() / 48000
            self.assertAlmostEqual(direct, 3 / 343 + 0.0013, delta=1e-4)
            stage.write_venue(channels.replace("position = [12, 8, 3];", ""))
            self.assertIn("loudspeaker 2 has no position",
                          aula("simulate", "--venue", stage.venue, "--t60", 0.3, "-o", stage.hall,
                               code=1).stderr)


if __name__ == "__main__":
    unittest.main()
