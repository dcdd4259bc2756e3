"""Responses that nobody has trimmed give the figures of the clean ones."""
import json
import tempfile
import unittest

import numpy as np
import soundfile
from harness import aula, shared, write_matrix
from scipy.signal import fftconvolve, resample_poly
from scipy.signal.windows import tukey

RATE = 16000


def decay(*slopes, seconds=1.5, seed=1):
    """Each slope is a reverberation time and a level in dB."""
    time = np.arange(int(seconds * RATE)) / RATE
    power = sum(10 ** (level_db / 10 - 6 * time / t60_s) for t60_s, level_db in slopes)
    noise = np.random.default_rng(seed).standard_normal(len(time))
    return np.r_[np.zeros(160), 0.05 * noise * np.sqrt(power)]


def noisy(response, noise_db, seed=2):
    """The noise is counted from the response's loudest 20 ms."""
    loudest = np.sqrt(np.convolve(response[:RATE] ** 2, np.ones(320) / 320).max())
    noise = np.random.default_rng(seed).standard_normal(len(response))
    return response + noise * loudest * 10 ** (noise_db / 20)


def deconvolved(response, noise_db=-90, distortion=0, sweep_s=3):
    """All that a sweep's deconvolution gives. The response's time zero is at `sweep_s`."""
    growth = np.exp(np.arange(sweep_s * RATE) / (sweep_s * RATE) * np.log(7800 / 20))
    sweep = np.sin(2 * np.pi * 20 * np.cumsum(growth) / RATE) * tukey(len(growth), 0.02)
    inverse = (sweep * growth)[::-1]
    inverse /= abs(np.fft.rfft(fftconvolve(sweep, inverse)))[2000 * sweep_s]
    fine = resample_poly(sweep, 3, 1)
    played = sweep + distortion * resample_poly(fine ** 2 + fine ** 3 - 0.75 * fine, 1, 3)
    heard = np.r_[fftconvolve(played, response), np.zeros(RATE // 2)]
    hiss = noisy(np.r_[response, np.zeros(len(heard) - len(response))], noise_db)
    hiss[:len(response)] -= response
    return np.r_[0, fftconvolve(heard + hiss / np.linalg.norm(inverse), inverse)]


def faded(response, start=0.3):
    share = np.clip((np.linspace(0, 1, len(response)) - start) / (1 - start), 0, 1)
    return response * np.cos(np.pi / 2 * share) ** 2


def bands_of(result):
    return {band["hz"]: band for band in result["bands"]}


class RawResponses(unittest.TestCase):
    def setUp(self):
        top = tempfile.TemporaryDirectory()
        self.addCleanup(top.cleanup)
        self.top = top.name

    def file(self, response):
        soundfile.write(f"{self.top}/ir.wav", response, RATE, "FLOAT")
        return f"{self.top}/ir.wav"

    def folder(self, matrix):
        write_matrix(folder := tempfile.mkdtemp(dir=self.top), np.array(matrix), RATE)
        return folder

    def analyze(self, response, *options):
        return json.loads(aula("analyze", self.file(response), *options, "--json").stdout)

    def check_raw_forms(self, clean):
        true = bands_of(self.analyze(clean))
        for raw in (deconvolved(clean, -60), deconvolved(clean, distortion=0.5),
                    faded(noisy(np.r_[clean, 0 * clean], -52))):
            ratios = [band[key] and band[key] / true[band["hz"]][key] for band in self.analyze(raw)["bands"]
                      for key in ("edt_s", "t20_s", "t30_s") if true[band["hz"]][key]]
            answered = [ratio for ratio in ratios if ratio]
            np.testing.assert_allclose(answered, 1, atol=0.07)
            self.assertGreaterEqual(len(answered), 0.75 * len(ratios))

    def test_decay_times_of_a_made_hall(self):
        self.check_raw_forms(decay((1.0, 0)))

    def test_decay_times_of_a_real_hall(self):
        hall, rate = soundfile.read(shared("data/responses/jack-lyons-hall.wav"))
        self.check_raw_forms(resample_poly(hall[:, 0], RATE, rate))

    def test_harmonics_are_not_the_onset(self):
        clean = decay((1.0, 0))
        result = self.analyze(deconvolved(clean, distortion=0.8))
        self.assertAlmostEqual(result["onset_s"], 3.010, delta=0.001)
        self.assertAlmostEqual(bands_of(result)[1000]["c80_db"],
                               bands_of(self.analyze(clean))[1000]["c80_db"], delta=0.1)

    def test_a_fit_follows_the_hall_and_not_the_noise(self):
        raw = deconvolved(decay((0.5, 0), seconds=0.7), -55, 0.5) + 1e-4
        design = f"{self.top}/design.json"
        aula("fdn", "fit", self.file(raw), "--method", "random", "--rounds", 3, "-o", design)
        aula("fdn", "render", design, "-o", f"{self.top}/fit.wav")
        fit = bands_of(json.loads(aula("analyze", f"{self.top}/fit.wav", "--json").stdout))
        for hz in (500, 1000, 2000):
            self.assertAlmostEqual(fit[hz]["t30_s"], 0.5, delta=0.04)

    def test_two_slopes_under_faded_noise(self):
        raw = faded(noisy(decay((0.45, 0), (1.5, -8), seconds=3), -50), 0.5)
        slopes = bands_of(self.analyze(raw, "--slopes", "auto"))[4000]["slopes"]
        np.testing.assert_allclose([slope["t60_s"] for slope in slopes], [0.45, 1.5], rtol=0.12)

    def test_an_offset_changes_no_figure(self):
        clean = noisy(decay((1.0, 0)), -70)
        true, shifted = (bands_of(self.analyze(clean + offset)) for offset in (0, 0.1))
        for hz in (63, 125):
            for key in ("c50_db", "t30_s", "level_db"):
                self.assertAlmostEqual(shifted[hz][key], true[hz][key], delta=0.02)

    def test_a_mean_says_what_it_stands_on(self):
        paths = [noisy(decay((0.45, 0), seconds=1, seed=seed), noise_db, seed + 9)
                 for seed, noise_db in enumerate((-28, -28, -70))]
        paths[0][int(0.4 * RATE):] *= 0.1
        room = self.folder([paths])
        for hz, band in bands_of(json.loads(aula("analyze", room, "--json").stdout)).items():
            self.assertEqual(band["counts"]["t30_s"], 1)
            self.assertAlmostEqual(band["t30_s"], 0.45, delta=0.03 if hz >= 500 else 0.12)
        self.assertIn("T30 from 1 of 3", aula("analyze", room).stdout)


if __name__ == "__main__":
    unittest.main()
