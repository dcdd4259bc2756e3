"""Venues from ../shared/tools/make-venue, played to the daemon by `aula room`."""
import csv
import json
import subprocess
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from harness import Stage, shared

RATE_HZ = 48000
IMPULSE = 0.5
LEAD_IN_S = 3  # the daemon fades in once its ports are connected

Figures = dict[str, Any]


def judge(tool: str, *arguments: object) -> Figures:
    done = subprocess.run([shared(f"tools/{tool}"), *map(str, arguments)], check=True,
                          capture_output=True, text=True)
    return json.loads(done.stdout or "{}")


def make_venue(folder: str, kind: str, seed: int, *options: object) -> Figures:
    """Returns its layout: the channels and columns of each role, and its own decay."""
    return judge("make-venue", folder, "--kind", kind, "--seed", seed, *options)


def venue_keys(folder: str, layout: Figures) -> str:
    """The channels with their positions. The third performer is left out, to be scored."""
    with Path(folder, "positions.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))

    def groups(*roles: str, most: int | None = None) -> str:
        return ", ".join(
            f"{{ position = [{row['x_m']}, {row['y_m']}, {row['z_m']}];"
            + (' role = "stage";' if row["role"] == "stage" else "") + " }"
            for row in [row for row in rows if row["role"] in roles][:most])
    return (f"microphones = ({groups('stage', 'room')});\naudience = ({groups('audience')});\n"
            f"loudspeakers = ({groups('loudspeaker')});\n"
            f"performers = ({groups('performer', most=len(layout['performer']) - 1)});\n")


def wiring(layout: Figures, last_channel: int) -> list[str]:
    microphones = layout["room"][-1]
    return ["--mics", f"1-{microphones}", "--audience", f"{microphones + 1}-{last_channel}",
            "--performers", "{}-{}".format(*layout["performer"][:2])]


def record(stage: Stage, room: str, seconds: float, *arguments: object,
           sound: str | None = None) -> str:
    """Plays the sound, or else an impulse, in the room. Returns the recording's path."""
    if not sound:
        sound = stage.path("impulse.wav")
        soundfile.write(sound, np.eye(1, 64)[0] * IMPULSE, RATE_HZ, "FLOAT")
    stage.start_room(*arguments, "--play", sound, "--play-after", LEAD_IN_S, "--duration",
                     LEAD_IN_S + seconds, "--record", stage.path("heard.wav"), room=room)
    assert stage.room.wait() == 0, stage.log("room")
    return stage.path("heard.wav")


def growth_db(recording: str) -> float:
    """The level of the last second but one, over that of the first."""
    heard = soundfile.read(recording)[0][LEAD_IN_S * RATE_HZ:]
    early, late = heard[:RATE_HZ], heard[-2 * RATE_HZ:-RATE_HZ]
    return float(10 * np.log10((np.sum(late ** 2) + 1e-30) / np.sum(early ** 2)))


def fall_db(recording: str) -> float:
    """How far the level falls in five seconds, up to the last second but one."""
    heard = soundfile.read(recording)[0][LEAD_IN_S * RATE_HZ:]
    early, late = heard[-7 * RATE_HZ:-6 * RATE_HZ], heard[-2 * RATE_HZ:-RATE_HZ]
    return float(10 * np.log10(np.sum(early ** 2) / (np.sum(late ** 2) + 1e-30)))
