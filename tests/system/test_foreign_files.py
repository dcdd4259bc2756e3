"""Responses as other programs save them: the same figures, or a message that names the cause."""
import io
import json
import os
import subprocess
import tempfile
import unittest

import netCDF4
import numpy as np
import scipy.io
import soundfile
from harness import aula, read_matrix, write_matrix
from scipy.signal import butter, sosfilt

RATE = 16000
LOOPBACK = "using a loopback as a timing reference"


def make_room(microphones=2, loudspeakers=3, frames=2400):
    """Band-limited decays of 0.12 s that arrive after about 100 samples."""
    noise = np.random.default_rng(1).normal(0, 0.05, (microphones, loudspeakers, frames))
    noise *= 10 ** (-3 * np.arange(frames) / (0.12 * RATE))
    noise[..., 0] = 0.5
    room = np.zeros((microphones, loudspeakers, frames + 200))
    for m, ls in np.ndindex(microphones, loudspeakers):
        room[m, ls, 100 + 7 * m + 11 * ls:][:frames] = noise[m, ls]
    return sosfilt(butter(8, [100, 5500], "band", fs=RATE, output="sos"), room)


def delayed(samples, frames):
    spectrum = np.fft.rfft(samples, 16384) * np.exp(-2j * np.pi * np.fft.rfftfreq(16384) * frames)
    return np.fft.irfft(spectrum)[:len(samples) + int(frames)]


def write_rew(path, samples, zero, reference=LOOPBACK, phase="not the"):
    """`zero` is the sample at which the file's time is 0."""
    with open(path, "w", encoding="utf-8") as file:
        file.write(f"* Impulse Response data saved by REW V5.31\n* IR is not normalised\n"
                   f"* IR is {phase} min phase version\n"
                   f"* Excitation: 256k Log Swept Sine, 1 sweep at -12.0 dBFS {reference}\n"
                   f"{len(samples)} // Response length\n{1 / RATE} // Sample interval (seconds)\n"
                   f"{-zero / RATE} // Start time (seconds)\n* Data start\n")
        file.write("\n".join(f"{x:.8g}" for x in samples))


def write_sofa(path, responses, order, delay=0, **positions):
    with netCDF4.Dataset(path, "w") as file:
        file.Conventions = "SOFA"
        for name, size in ({"I": 1, "C": 3} | dict(zip(order, responses.shape))).items():
            file.createDimension(name, size)
        file.createVariable("Data.IR", "f8", tuple(order), zlib=True)[:] = responses
        file.createVariable("Data.SamplingRate", "f8", ("I",))[:] = RATE
        file.createVariable("Data.Delay", "f8", ("M", "R"))[:] = delay
        for name, places in positions.items():
            file.createVariable(name, "f8", ("M", "C"))[:] = np.outer(places, [1, 0, 0])


def analyze(*arguments):
    return json.loads(aula("analyze", *arguments, "--json").stdout)


class ForeignFiles(unittest.TestCase):
    def setUp(self):
        top = tempfile.TemporaryDirectory()
        self.addCleanup(top.cleanup)
        self.top = top.name
        self.room = make_room()

    def folder(self):
        return tempfile.mkdtemp(dir=self.top)

    def as_read(self, name, *options):
        copy = self.folder()
        aula("info", name, *options, "-o", copy)
        return read_matrix(copy)

    def assert_reads(self, name, expected, within=1e-6):
        np.testing.assert_allclose(self.as_read(name)[..., :expected.shape[-1]], expected, atol=within)

    def rew_folder(self, shift=lambda m, ls: 0, offset=0, **header):
        folder = self.folder()
        for m, ls in np.ndindex(2, 3):
            write_rew(f"{folder}/mic{m + 1}_speaker{ls + 1}.txt", delayed(self.room[m, ls], shift(m, ls)),
                      shift(m, ls) + offset, **header)
        return folder

    def test_rew_without_a_time_base_forms_no_loop_but_can_be_analysed(self):
        for header, words in (({"reference": "with no timing reference"}, "no timing reference"),
                              ({"reference": "using an acoustic timing reference"}, "each microphone"),
                              ({"phase": "the"}, "minimum-phase")):
            folder = self.rew_folder(**header)
            message = aula("gbi", folder, "--filters", folder, code=1).stderr
            self.assertIn("mic1_speaker1.txt", message)
            self.assertIn(words, message)
        for command in (["optimize", folder, "-o", self.folder()], ["compare", folder, folder]):
            self.assertIn(words, aula(*command, code=1).stderr)
        self.assertAlmostEqual(analyze(folder)["bands"][-1]["t20_s"], 0.12, delta=0.01)

    def test_rew_time_zero_between_two_samples(self):
        self.assert_reads(self.rew_folder(lambda m, ls: 50.3 + 0.45 * m + 0.2 * ls), self.room, 1e-4)

    def test_rew_negative_arrivals_keep_the_direct_sound_and_the_paths_in_step(self):
        early, clean = self.rew_folder(offset=115), self.rew_folder()
        moved, true = (analyze(f"{folder}/mic1_speaker1.txt") for folder in (early, clean))
        self.assertAlmostEqual(moved["onset_s"], true["onset_s"] - 115 / RATE, delta=1e-5)
        for key in ("level_db", "c50_db"):
            self.assertAlmostEqual(moved["bands"][4][key], true["bands"][4][key], delta=0.02)
        read = self.as_read(early)
        np.testing.assert_allclose(read, self.room[..., -read.shape[-1]:], atol=1e-6)
        self.assertGreater(read.shape[-1], self.room.shape[-1] - 100)
        self.assertIn("same timing offset", aula("info", early).stderr)

    def test_matlab_files(self):
        pair, time = self.room[:, 0], np.arange(2600) / RATE
        folder = self.folder()
        path = f"{folder}/ls01.mat"
        for content, options in (({"h": pair, "fs": RATE}, {}),
                                 ({"Fs": float(RATE), "t": time, "y": pair.T.astype("f4")}, {}),
                                 ({"sweep": -pair, "ir": pair.T, "fs": RATE}, {"do_compression": True}),
                                 ({"m": {"data": pair.T, "info": {"sample_rate": RATE}}}, {}),
                                 ({"h": pair.T, "fs": float(RATE)}, {"format": "4"})):
            scipy.io.savemat(path, content, **options)
            self.assert_reads(folder, self.room[:, :1])
            os.truncate(path, os.path.getsize(path) * 2 // 3)
            self.assertIn("truncated", aula("analyze", path, code=1).stderr)
        scipy.io.savemat(path, {"left": pair[0], "right": pair[1]})
        self.assertIn("left, right; name one with --variable", aula("analyze", path, code=1).stderr)
        self.assertIn("no sample rate", aula("analyze", path, "--variable", "right", code=1).stderr)
        result = analyze(path, "--variable", "right", "--file-rate", RATE // 2)
        self.assertAlmostEqual(result["bands"][-1]["t20_s"], 0.24, delta=0.03)

    def test_sofa_files_are_rooms(self):
        path = f"{self.top}/room.sofa"
        by_source = self.room.transpose(1, 0, 2)
        write_sofa(path, by_source[..., 50:], "MRN", 50)
        self.assert_reads(path, self.room)
        self.assertAlmostEqual(analyze(path, "--channel", 4)["onset_s"], 120 / RATE, delta=3 / RATE)
        self.assertEqual(analyze(path, "--channel", 2, "--loudspeakers", 2)["bands"],
                         analyze(path, "--channel", 4)["bands"])
        write_sofa(path, self.room[None], "MREN")
        self.assert_reads(path, self.room)
        write_sofa(path, self.room[None].transpose(0, 1, 3, 2), "MRNE")
        self.assert_reads(path, self.room)
        paths = self.room.reshape(6, 1, -1)
        write_sofa(path, paths, "MRN", SourcePosition=[1, 2, 3] * 2, ListenerPosition=[5, 5, 5, 6, 6, 6])
        self.assert_reads(path, self.room)
        write_sofa(path, paths, "MRN", SourcePosition=range(6), ListenerPosition=range(6))
        self.assertIn("each source once", aula("info", path, code=1).stderr)
        os.truncate(path, os.path.getsize(path) // 2)
        self.assertIn("room.sofa: it is truncated", aula("analyze", path, code=1).stderr)

    def test_amb_files_in_a_folder(self):
        room, folder = make_room(4, 1), self.folder()
        subprocess.run(["sox", "-t", "f32", "-r", str(RATE), "-c", "4", "-", f"{folder}/ls01.amb"],
                       input=room[:, 0].T.astype("f4").tobytes(), check=True)
        self.assert_reads(folder, room)

    def test_streams_of_unknown_length(self):
        pcm = np.round(self.room[:, 0].T * 32768).astype("<i2")
        streams = [subprocess.run(["sox", "-t", "s16", "-r", str(RATE), "-c", "2", "-", "-t", kind, "-"],
                                  input=pcm.tobytes(), capture_output=True, check=True).stdout
                   for kind in ("wav", "flac", "aiff", "w64", "caf")]
        for kind, at, size in (("WAV", 40, bytes(4)), ("WAV", 40, b"\xff" * 4), ("RF64", 20, bytes(24))):
            soundfile.write(whole := io.BytesIO(), pcm, RATE, format=kind)
            streams.append(whole.getvalue()[:at] + size + whole.getvalue()[at + len(size):])
        folder = self.folder()
        for index, stream in enumerate(streams):
            with open(f"{folder}/ls{index + 1}.wav", "wb") as file:
                file.write(stream)
        np.testing.assert_array_equal(self.as_read(folder), np.stack([pcm.T / 32768] * 8, 1))
        os.truncate(f"{folder}/ls2.wav", len(streams[1]) * 2 // 3)
        self.assertIn("ls2.wav is truncated", aula("info", folder, code=1).stderr)

    def test_files_that_were_cut_off(self):
        for kind, channels in (("WAV", 64), ("WAVEX", 56), ("AIFF", 64), ("W64", 1), ("CAF", 1), ("AU", 1)):
            path = f"{self.top}/cut.{kind}"
            soundfile.write(path, np.tile(self.room[0, 0], (channels, 1)).T, RATE, "FLOAT", format=kind)
            os.truncate(path, os.path.getsize(path) // 2)
            self.assertIn(f"cut.{kind} is truncated", aula("analyze", path, code=1).stderr)

    def test_an_ogg_file_whose_clock_runs_past_its_sound(self):
        path = f"{self.top}/late.ogg"
        soundfile.write(path, np.tile(self.room[0, 0], 20), RATE)
        whole = analyze(path)
        with open(path, "r+b") as file:
            page = bytearray(file.read())
            start = page.rindex(b"OggS")
            page = page[start:]
            page[6:14] = (int.from_bytes(page[6:14], "little") + 3000).to_bytes(8, "little")
            page[22:26], check = bytes(4), 0
            for byte in page:
                check ^= byte << 24
                for _ in range(8):
                    check = check << 1 ^ (0x104C11DB7 if check >> 31 else 0)
            page[22:26] = check.to_bytes(4, "little")
            file.seek(start)
            file.write(page)
        self.assertEqual(soundfile.info(path).frames, 20 * self.room.shape[-1] + 3000)
        self.assertAlmostEqual(analyze(path)["bands"][5]["level_db"], whole["bands"][5]["level_db"], delta=1)

    def test_resampling_keeps_a_first_and_a_last_sample(self):
        taps = np.zeros((1, 3, 30))
        taps[0, 0, 0], taps[0, 1, -1], taps[0, 2, :2] = 1, 1, (0.5, 0.25)
        hz = np.arange(100, 15000, 300)

        def spectrum(matrix, rate):
            return matrix[0] @ np.exp(-2j * np.pi * np.outer(np.arange(matrix.shape[-1]), hz) / rate)

        for old, new in ((44100, 48000), (48000, 96000), (96000, 48000)):
            write_matrix(folder := self.folder(), taps, old)
            change = spectrum(self.as_read(folder, "--rate", new), new) / spectrum(taps, old)
            np.testing.assert_allclose(abs(change), 1, atol=0.005)
            np.testing.assert_allclose(change / change[0], 1, atol=0.005)


if __name__ == "__main__":
    unittest.main()
