"""A venue with a stage, commissioned through JACK and heard as an audience would."""
import json
import unittest

import numpy as np
import soundfile

from harness import SANITIZED, Stage, aula, read_matrix, stop

RATE = 16000
VENUE = """microphones = (
    { position = [2, 3, 3]; role = "stage"; }, { position = [3, 4.5, 3]; role = "stage"; },
    { position = [2, 6, 3]; role = "stage"; }, { position = [3, 7.5, 3]; role = "stage"; });
audience = ({ position = [8, 4, 1.2]; }, { position = [12, 7, 1.2]; });
loudspeakers = ({ position = [7, 0.5, 3]; }, { position = [7, 10.5, 3]; }, { position = [13, 0.5, 3]; },
    { position = [13, 10.5, 3]; }, { position = [8, 5, 5.5]; }, { position = [12, 6, 5.5]; });
performers = ({ position = [2.5, 5, 1.5]; });
optimize = { taps = 320; };
presets = ({ name = "concert"; target = { t60_s = 0.7; }; });"""
WIRING = ("--mics", "1-4", "--audience", "5-6", "--performers", 7)


def perform(stage, sound):
    """What the audience hears of a sound on the stage, which is played 6 dB down."""
    soundfile.write(stage.path("sound.wav"), sound / 2, RATE, "FLOAT")
    stage.start_room(*WIRING, "--play", stage.path("sound.wav"), "--play-after", 2,
                     "--duration", 3.5 + len(sound) / RATE, "--record", stage.path("heard.wav"))
    assert stage.room.wait() == 0, stage.log("room")
    return 2 * soundfile.read(stage.path("heard.wav"))[0][:, 4:].T


def decay_s(response):
    """Schroeder's curve from -5 to -35 dB."""
    curve = 10 * np.log10(np.cumsum(response[::-1] ** 2)[::-1] / (response ** 2).sum() + 1e-30)
    inside = np.nonzero((curve < -5) & (curve > -35))[0]
    return -60 / np.polyfit(inside / RATE, curve[inside], 1)[0]


class Hall(unittest.TestCase):
    @unittest.skipIf(SANITIZED, "too slow for real time; optimize_audience covers it")
    def test_a_commissioned_hall_is_louder_and_longer_and_comes_back_so(self):
        with Stage(extra=VENUE) as stage:
            aula("simulate", "--venue", stage.venue, "--t60", 0.4, "--volume", 900, "--rate", RATE,
                 "-o", stage.hall)
            own = read_matrix(stage.hall)[4:, 6]
            stage.start_jackd(256, RATE)
            stage.start_daemon()
            stage.start_room(*WIRING)
            tuned = json.loads(aula("commission", "--port", stage.port, "--preset", "concert",
                                    "--json").stdout)["result"]["presets"][0]
            self.assertTrue(tuned["measured"] and tuned["natural"])
            stop(stage.room)
            stop(stage.daemon)

            stage.start_daemon()
            heard = perform(stage, np.eye(1, 64)[0])
            # A chord out of digital silence reaches the microphones one after the other.
            time = np.arange(2 * RATE) / RATE
            chord = np.sin(2 * np.pi * np.outer(time, (140, 290, 610, 1300, 2700))).sum(1)
            perform(stage, 0.04 * chord * np.minimum(10 * time, 1))
            status = stage.wait_settled()
            self.assertEqual((status["preset"], status["trips"]), ("concert", 0))
            self.assertAlmostEqual(status["gain_db"], tuned["gain_db"], delta=0.02)
            self.assertAlmostEqual(np.mean([decay_s(seat) for seat in heard]), 0.7, delta=0.07)
            self.assertGreater(10 * np.log10((heard ** 2).sum() / (own ** 2).sum()), 1.0)

            predicted = json.loads(aula("predict", stage.venue, "--room", stage.hall, "--preset",
                                        "concert", "--json").stdout)["presets"][0]
            self.assertAlmostEqual(predicted["added_db"], tuned["added_db"], delta=0.7)


if __name__ == "__main__":
    unittest.main()
