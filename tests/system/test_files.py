"""Audio files and matrix folders as people have them, and as other programs want them."""
import json
import os
import resource
import shutil
import signal
import subprocess
import tempfile
import unittest

import numpy as np
import soundfile
import yaml
from harness import SANITIZED, Stage, aula, read_matrix, shared, stop, wait_for, write_matrix
from scipy.signal import butter, fftconvolve, resample_poly, sosfilt

RATE = 48000


class Files(unittest.TestCase):
    def setUp(self):
        self.top = tempfile.mkdtemp(prefix="aula test é ")
        self.addCleanup(shutil.rmtree, self.top)
        noise = np.random.default_rng(1).normal(0, 0.05, (2, 11, 600)) * np.hanning(600)
        band = butter(4, [300, 8000], "band", fs=RATE, output="sos")
        self.matrix = np.pad(sosfilt(band, noise), ((0, 0), (0, 0), (200, 200)))

    def folder(self):
        return tempfile.mkdtemp(dir=self.top)

    def clean(self):
        folder = self.folder()
        write_matrix(folder, self.matrix)
        return folder

    def assert_same(self, folder, within_db=-100):
        copy = self.folder()
        aula("info", folder, "--rate", RATE, "-o", copy)
        read = read_matrix(copy)[..., :1000]
        miss = ((read - self.matrix) ** 2).sum() / (self.matrix**2).sum()
        self.assertLess(10 * np.log10(miss + 1e-30), within_db)

    def refused(self, folder, *words):
        message = aula("info", folder, code=1).stderr
        for word in words:
            self.assertIn(word, message)

    def test_formats_names_lengths_and_strays(self):
        kinds = [("wav", "WAV", "PCM_24"), ("WAV", "WAVEX", "PCM_32"), ("wav", "RF64", "FLOAT"),
                 ("flac", "FLAC", "PCM_24"), ("AIF", "AIFF", "PCM_24"), ("wav", "WAV", "DOUBLE")]
        folder = self.folder()
        for index in range(11):
            ending, kind, depth = kinds[index % len(kinds)]
            soundfile.write(f"{folder}/{'LS' if index == 4 else 'ls'}{index + 1}.{ending}",
                            self.matrix[:, index, :1000 - 10 * index].T, RATE, depth, format=kind)
        for stray in (".DS_Store", "._ls1.wav", "ls1.wav.asd", "ls3 copy.wav", "ls1.txt", "list.wav"):
            with open(f"{folder}/{stray}", "w", encoding="utf-8") as file:
                file.write("stray")
        self.assert_same(folder)

    def test_other_rates_keep_the_gain(self):
        folder = self.clean()
        for index, (rate, up, down) in enumerate([(96000, 2, 1), (44100, 147, 160)]):
            resampled = resample_poly(self.matrix[:, index].T, up, down, window=("kaiser", 12))
            soundfile.write(f"{folder}/ls0{index + 1}.wav", resampled * down / up, rate, "FLOAT")
        self.assert_same(folder, -60)

    def test_one_file_per_path(self):
        for name in ("mic{0}_speaker{1}.wav", "E{1:03d}_R{0:03d}_M01.wav"):
            folder = self.folder()
            for m, ls in np.ndindex(2, 11):
                soundfile.write(f"{folder}/{name.format(m + 1, ls + 1)}", self.matrix[m, ls], RATE,
                                "FLOAT")
            self.assert_same(folder)
            os.remove(f"{folder}/{name.format(2, 7)}")
            self.refused(folder, "microphone 2 and loudspeaker 7")

    def test_rew_text(self):
        folder = self.folder()
        for m, ls in np.ndindex(2, 11):
            samples = np.r_[np.zeros(48), self.matrix[m, ls]]
            peak, star = abs(samples).max(), "* " if ls % 2 else ""
            lines = [f"{star}Impulse Response data saved by REW V5.20",
                     f"{star}IR is {'normalised' if m else 'not normalised'}",
                     f"{star}Measurement: Salle de répétition",
                     f"{peak:.17E} // Peak value before normalisation", "0 // Peak index",
                     "1048 // Response length", "2.0833333333333333E-5 // Sample interval (seconds)",
                     "-0.001 // Start time (seconds)", star and "* Data start"]
            text = "\n".join(lines + [f"{x:.9g}" for x in samples / (peak if m else 1)])
            with open(f"{folder}/mic{m + 1}_speaker{ls + 1}.txt", "w", newline="\r\n",
                      encoding=("utf-8", "cp1252", "utf-16")[ls % 3]) as file:
                file.write(text.replace(".", ",") if ls == 4 else text)
        self.assert_same(folder)
        os.truncate(f"{folder}/mic1_speaker1.txt", 3000)
        self.refused(folder, "mic1_speaker1.txt", "truncated")

    def test_recorders_files(self):
        for name in os.listdir(shared("data/formats")):
            if name.endswith(".wav"):
                folder, copy = self.folder(), self.folder()
                shutil.copy(shared(f"data/formats/{name}"), f"{folder}/ls01.wav")
                if not read_matrix(folder).any():
                    self.refused(folder, "silent")
                    continue
                aula("info", folder, "-o", copy)
                np.testing.assert_allclose(read_matrix(copy), read_matrix(folder), atol=1e-7)

    def test_faults_are_named(self):
        def rewritten(samples, name="ls03.wav", **options):
            folder = self.clean()
            os.remove(f"{folder}/ls03.wav")
            soundfile.write(f"{folder}/{name}", samples, RATE, **options)
            return folder

        third = self.matrix[:, 2].T
        self.refused(rewritten(third, "other.wav"), "ls03.wav is missing")
        self.refused(rewritten(third, "ls2.wav"), "ls02.wav and ls2.wav")
        self.refused(rewritten(third[:, 0]), "ls03.wav has 1 channels", "ls01.wav has 2")
        self.refused(rewritten(third * np.nan, subtype="FLOAT"), "ls03.wav", "NaN")
        self.refused(rewritten(third[:0]), "ls03.wav holds no samples")
        self.assertIn("ls03.wav is silent", aula("info", rewritten(third * 0)).stderr)
        for kind in ("WAV", "RF64", "AIFF", "FLAC"):
            folder = rewritten(third, format=kind, subtype="PCM_24")
            os.truncate(f"{folder}/ls03.wav", os.path.getsize(f"{folder}/ls03.wav") * 2 // 3)
            self.refused(folder, "ls03.wav", "truncated")
        self.refused(self.folder(), "holds no responses")

    @unittest.skipIf(SANITIZED, "the sanitizers need address space")
    def test_sizes_past_the_limits_under_a_memory_cap(self):
        def cap():
            resource.setrlimit(resource.RLIMIT_AS, (400 << 20, 400 << 20))

        def sparse(folder, name, channels, seconds):
            size = channels * 2 * RATE * seconds
            soundfile.write(f"{folder}/{name}", np.zeros((1, channels)), RATE, "PCM_16")
            with open(f"{folder}/{name}", "r+b") as file:
                file.seek(4), file.write((size + 36).to_bytes(4, "little"))
                file.seek(40), file.write(size.to_bytes(4, "little"))
                file.truncate(size + 44)

        for count, channels, seconds, words in ((1, 2, 3600, "at most 30 s"), (1, 200, 1, "1 to 128"),
                                                (12, 100, 29, "shorten"), (4, 100, 10, "out of memory")):
            folder = self.folder()
            for index in range(count):
                sparse(folder, f"ls{index + 1}.wav", channels, seconds)
            self.assertIn(words, aula("info", folder, code=1, preexec_fn=cap).stderr)

    def test_a_failed_write_keeps_the_earlier_output_and_a_good_one_its_neighbours(self):
        output = self.clean()
        with open(f"{output}/notes.txt", "w", encoding="utf-8") as file:
            file.write("mine")
        smaller = self.folder()
        write_matrix(smaller, -self.matrix[:, :3])
        listing = sorted(os.listdir(self.top)), sorted(os.listdir(output))
        for place, name in ((self.top, output), (output, ".")):
            aula("info", smaller, "-o", name, code=1, cwd=place,
                 preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
            self.assertEqual((sorted(os.listdir(self.top)), sorted(os.listdir(output))), listing)
            np.testing.assert_allclose(read_matrix(output), self.matrix, atol=1e-7)
        for place, name in ((self.top, output + "/"), (output, ".")):
            write_matrix(output, self.matrix)
            aula("info", smaller, "-o", name, cwd=place)
            self.assertEqual(sorted(os.listdir(output)), ["ls01.wav", "ls02.wav", "ls03.wav", "notes.txt"])
            np.testing.assert_allclose(read_matrix(output), -self.matrix[:, :3], atol=1e-7)

    def test_exports_play_the_same_filters(self):
        sound = np.random.default_rng(2).normal(0, 0.1, (2, 5000)) * (np.arange(5000) < 3000)
        expected = fftconvolve(sound[:, None], self.matrix, axes=-1).sum(0) * 10 ** (-6 / 20)
        output = self.folder() + "/St Mary's \"A\\B\" #1"

        path = aula("export", self.clean(), "--format", "camilladsp", "-o", output).stdout.strip()
        with open(path, encoding="utf-8") as file:
            setup = yaml.safe_load(file)
        self.assertEqual(setup["devices"]["playback"],
                         {"type": "Alsa", "channels": 11, "device": "hw:NAME_YOUR_CARD"})
        aula("export", self.clean(), "--format", "camilladsp", "--device", "hw:USB,0", "-o", output)
        with open(path, encoding="utf-8") as file:
            self.assertEqual(yaml.safe_load(file)["devices"]["capture"]["device"], "hw:USB,0")
        channels = list(sound)
        for step in setup["pipeline"]:
            if step["type"] == "Mixer":
                channels = [sum(channels[s["channel"]] * 10 ** (s["gain"] / 20) for s in to["sources"])
                            for to in setup["mixers"][step["name"]]["mapping"]]
            else:
                [index], fir = step["channels"], setup["filters"][step["names"][0]]["parameters"]
                taps = soundfile.read(fir["filename"])[0][:, fir["channel"]]
                channels[index] = fftconvolve(channels[index], taps)
        np.testing.assert_allclose(channels, expected, atol=1e-6)

        path = aula("export", self.clean(), "--format", "jconvolver", "-o", output).stdout.strip()
        soundfile.write(f"{self.top}/in.wav", sound.T, RATE, "FLOAT")
        subprocess.run(["fconvolver", path, f"{self.top}/in.wav", f"{self.top}/out.wav"], check=True,
                       stdout=subprocess.DEVNULL)
        played = soundfile.read(f"{self.top}/out.wav")[0].T
        np.testing.assert_allclose(played[:, :3900], expected[:, :3900], atol=1e-5)
        with Stage() as stage:
            stage.start_jackd(256)
            program = stage.spawn("jconvolver", ["jconvolver", "-s", stage.server, path])
            wait_for(lambda: program.poll() is not None or "jconvolver:ls_11" in stage.jack("jack_lsp"),
                     "jconvolver's ports")
            self.assertIsNone(program.poll(), stage.log("jconvolver"))
            self.assertNotIn("   ", stage.jack("jack_lsp", "--connections"))
            stop(program, signal.SIGINT)
        self.assertIn("a tab", aula("export", self.clean(), "--format", "jconvolver", "-o", output + "\t",
                                    code=2).stderr)

    def test_the_locale_changes_nothing(self):
        folder = self.clean()
        results = [aula("gbi", folder, "--filters", folder, "--json",
                        env=dict(os.environ, LC_ALL=name)).stdout for name in ("C", "de_DE.UTF-8")]
        self.assertEqual(results[0], results[1])
        self.assertIsInstance(json.loads(results[1])["gbi_db"], float)


if __name__ == "__main__":
    unittest.main()
