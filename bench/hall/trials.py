"""Each trial commissions one venue with default settings, and prints the judges' figures."""
import json
import subprocess
import sys
import time
import unittest

import numpy as np
import soundfile

from harness import AULA, Stage, read_matrix, shared, stop, write_matrix
from venues import (IMPULSE, Figures, fall_db, growth_db, judge, make_venue, record, venue_keys,
                    wiring)

PERIOD = 256
SEEDS = (501, 502, 503)
# The factor on the decay; how near G and EDT must come; the most colouration.
KINDS = {"theatre": (2.0, 1.0, 0.05, 1.35), "studio": (2.5, 1.5, 0.10, 1.5)}
LIVELIER = ("--evening", 1, "--warmer", 2, "--t60-factor", 1.15)
DRIER = ("--evening", 2, "--warmer", 4, "--t60-factor", 0.85)
WARMER = ("--evening", 1, "--warmer", 2)
ANY = float("inf")

Row = tuple[str, float, float, float]  # a figure, its value, and the bounds that it must keep


def concert(t60_s: float) -> str:
    return f'presets = ({{ name = "concert"; target = {{ t60_s = {t60_s:.3f}; }}; }});\n'


def commission(stage: Stage, preset: str, *room_arguments: object) -> tuple[Figures, float]:
    """Returns the tuner's own account, and the seconds that it all took."""
    stage.start_jackd(PERIOD)
    stage.start_daemon()
    stage.start_room(*room_arguments)
    started = time.monotonic()
    done = subprocess.run([AULA, "commission", "--port", str(stage.port), "--preset", preset,
                           "--json"], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    seconds = time.monotonic() - started
    stage.ctl("preset", preset, 0.1)
    stage.wait_settled()
    stop(stage.room)
    return json.loads(done.stdout)["result"]["presets"][0], seconds


def score(stage: Stage, layout: Figures, performer: int) -> Figures:
    heard = record(stage, stage.hall, 3.5, *wiring(layout, layout["support"][0]),
                   "--source", layout["performer"][performer - 1])
    return judge("score-hall", stage.hall, heard, "--performer", performer, "--impulse", IMPULSE)


def stop_listening(stage: Stage, keys: str) -> None:
    stop(stage.daemon)
    stage.write_venue(keys + "guard = { listen = false; };")
    stage.start_daemon()


def record_raised(stage: Stage, layout: Figures, room: str, raised_db: float,
                  seconds: float) -> str:
    """An impulse, with all preamplifiers turned up."""
    stage.ctl("reset")
    return record(stage, room, seconds, *wiring(layout, layout["audience"][-1]),
                  "--mic-gain", raised_db)


def raised_fall_db(stage: Stage, layout: Figures, room: str, raised_db: float) -> float:
    return fall_db(record_raised(stage, layout, room, raised_db, 8))


def hall_trial(stage: Stage, kind: str, seed: int) -> list[Row]:
    factor, g_db, edt, colouration = KINDS[kind]
    layout = make_venue(stage.hall, kind, seed)
    harder, evenings = stage.path("harder"), [stage.path("livelier"), stage.path("drier")]
    make_venue(harder, kind, seed, "--t60-factor", factor)
    make_venue(evenings[0], kind, seed, *LIVELIER)
    make_venue(evenings[1], kind, seed, *DRIER)
    goal, first_goal = (judge("score-hall", harder, "--performer", p) for p in (3, 1))
    keys = venue_keys(stage.hall, layout) + concert(goal["t30_s"])
    stage.write_venue(keys)
    tuned, seconds = commission(stage, "concert", *wiring(layout, layout["audience"][-1]))
    on, first_on = score(stage, layout, 3), score(stage, layout, 1)
    judge("score-pitch", "--make", stage.path("tones.wav"))
    tones = record(stage, stage.hall, 16, *wiring(layout, layout["support"][0]),
                   sound=stage.path("tones.wav"))
    wobble, trips = judge("score-pitch", stage.hall, tones)["wobble"], stage.status()["trips"]
    for alarm in stage.status()["alarms"] if trips else []:
        if alarm["kind"] == "howl":
            print(alarm["message"])
    stop_listening(stage, keys)
    evening_db = min(raised_fall_db(stage, layout, evening, 2) for evening in evenings)
    under_db = raised_fall_db(stage, layout, stage.hall, tuned["margin_db"] - 1)
    # One band grows while the rest still dies away, so that takes longer to show.
    over_db = growth_db(record_raised(stage, layout, stage.hall, tuned["margin_db"] + 3, 20))
    return [
        ("G, dB off", on["g_db"] - goal["g_db"], -g_db, g_db),
        ("EDT, % off", 100 * (on["edt_s"] / goal["edt_s"] - 1), -100 * edt, 100 * edt),
        ("T30, % off", 100 * (on["t30_s"] / goal["t30_s"] - 1), -5, 5),
        ("C80, dB off", on["c80_db"] - goal["c80_db"], -1, 1),
        ("colouration", on["colouration"], 0, colouration),
        ("echo", on["echo"], 0, 1),
        ("lead, ms", on["lead_ms"], 2, ANY),
        ("wobble", wobble, 0, 1),
        ("JLF, off", on["jlf"] - goal["jlf"], -0.05, 0.05),
        ("LJ, dB off", on["lj_db"] - goal["lj_db"], -1.5, 1.5),
        ("late support, dB off", first_on["st_late_db"] - first_goal["st_late_db"], -1.5, 1.5),
        ("trips", trips, 0, 0),
        ("margin, dB", tuned["margin_db"], 3, ANY),
        ("fall on other evenings, dB", evening_db, 10, ANY),
        ("fall 1 dB under the limit, dB", under_db, 0, ANY),
        ("growth 3 dB over it, dB", over_db, 10, ANY),
        ("commissioning, s", seconds, 0, 300)]


def lift_trial(stage: Stage, seed: int) -> list[Row]:
    layout = make_venue(stage.hall, "theatre", seed)
    make_venue(stage.path("warmer"), "theatre", seed, *WARMER)
    keys = venue_keys(stage.hall, layout)
    stage.write_venue(keys)
    commission(stage, "lift", *wiring(layout, layout["audience"][-1]))
    off, on = judge("score-hall", stage.hall, "--performer", 3), score(stage, layout, 3)
    stop_listening(stage, keys)
    return [
        ("G50, dB up", on["g50_db"] - off["g50_db"], 3.5, ANY),
        ("STI, up", on["sti"] - off["sti"], 0.05, ANY),
        ("T30, times", on["t30_s"] / off["t30_s"], 0, 1.3),
        ("echo", on["echo"], 0, 1),
        ("lead, ms", on["lead_ms"], 2, ANY),
        ("fall on another evening, dB",
         raised_fall_db(stage, layout, stage.path("warmer"), 2), 10, ANY)]


def otala_trial(stage: Stage) -> list[Row]:
    """The fifth microphone is the audience, and loudspeaker 3 stands in for the performer."""
    room = read_matrix(shared("data/rooms/otala"))
    write_matrix(stage.hall, room)
    stage.write_venue("microphones = 4;\naudience = 1;\nloudspeakers = 13;\n" + concert(1.4))
    channels = ("--mics", "1-4", "--audience", 5)
    commission(stage, "concert", *channels)
    heard = record(stage, stage.hall, 3.5, *channels, "--source", 3)

    # The judge wants a venue's layout: here every seat is the one microphone.
    soundfile.write(f"{stage.hall}/ls14.wav", np.pad(room[:, 2].T, ((0, 48000), (0, 0))), 48000,
                    "FLOAT")
    with open(f"{stage.hall}/layout.json", "w", encoding="utf-8") as file:
        json.dump({"performer": [14, 14], "seat": [5] * 6, "lateral": [5] * 6, "support": [1],
                   "stage": [1], "at_1m": 1}, file)
    off = judge("score-hall", stage.hall, "--performer", 2)
    on = judge("score-hall", stage.hall, heard, "--performer", 2, "--impulse", IMPULSE)
    return [("G, dB up", on["g_db"] - off["g_db"], 2, ANY),
            ("T30, % off", 100 * (on["t30_s"] / 1.4 - 1), -5, 5),
            ("colouration", on["colouration"], 0, 1.5)]


def run(name: str, seed: int) -> list[Row]:
    with Stage() as stage:
        if name == "otala":
            return otala_trial(stage)
        return lift_trial(stage, seed) if name == "lift" else hall_trial(stage, name, seed)


def report(name: str, seeds: tuple[int, ...]) -> bool:
    """Prints a column for each seed, with a star where a bound is missed."""
    columns = [run(name, seed) for seed in seeds]
    print(f"\n{name:30}" + "".join(f"{seed:9} " for seed in seeds if name != "otala"))
    for rows in zip(*columns):
        print(f"{rows[0][0]:30}" + "".join(f"{value:9.3f}" + " *"[not low <= value <= high]
                                           for _, value, low, high in rows), flush=True)
    return all(low <= value <= high for rows in columns for _, value, low, high in rows)


def main() -> int:
    met = True
    for argument in sys.argv[1:] or [*KINDS, "lift", "otala"]:
        name, _, seed = argument.partition(":")
        if name not in [*KINDS, "lift", "otala"] or not (seed or "0").isdigit():
            sys.exit(f"{argument}: give theatre, studio, lift or otala, perhaps with :SEED")
        try:
            met &= report(name, (int(seed or 0),) if seed or name == "otala" else SEEDS)
        except unittest.SkipTest as absent:
            print(f"{name}: {absent}")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
