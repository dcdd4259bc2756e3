"""Starts a real jackd, `aula room` and `aulad` for a test, all on loopback."""
import atexit
import contextlib
import json
import os
import shutil
import signal
import socket
import struct
import subprocess
import tempfile
import time
import unittest

import numpy as np
import soundfile

ROOT = os.path.dirname(os.path.dirname(os.path.dirname(os.path.abspath(__file__))))
BIN = os.environ.get("AULA_BIN") or os.path.join(ROOT, "build", "bin")
AULA, AULAD = os.path.join(BIN, "aula"), os.path.join(BIN, "aulad")
SANITIZED = bool(os.environ.get("AULA_SANITIZE"))
PATIENCE_S = 600 if SANITIZED else 150


def shared(name):
    """A path in the shared data beside the checkout; skips the test where that is absent."""
    path = os.path.join(os.path.dirname(ROOT), "shared", name)
    if not os.path.exists(path):
        raise unittest.SkipTest(f"skipped: ../shared/{name} is absent")
    return path


PORT_CLAIMS = contextlib.ExitStack()
atexit.register(PORT_CLAIMS.close)


def free_port():
    """A loopback port that is free for UDP and TCP, and stays this process's own.

    It lies under the range that the kernel hands out. An abstract socket keeps other tests off it.
    """
    for port in range(21000, 32000):
        with contextlib.suppress(OSError), contextlib.ExitStack() as claim, \
                socket.socket() as tcp, socket.socket(type=socket.SOCK_DGRAM) as udp:
            claim.enter_context(socket.socket(socket.AF_UNIX)).bind(f"\0aula-test-port-{port}")
            tcp.bind(("127.0.0.1", port))
            udp.bind(("127.0.0.1", port))
            PORT_CLAIMS.enter_context(claim.pop_all())
            return port
    raise AssertionError("no loopback port is free")


def wait_for(condition, what, timeout_s=PATIENCE_S):
    """Polls until the condition gives something true, and returns that."""
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise AssertionError(f"timed out waiting for {what() if callable(what) else what}")
        time.sleep(0.05)
    return value


def aula(*arguments, code=0, **options):
    """Runs the tool, and checks its exit status unless `code` is None."""
    done = subprocess.run([AULA, *map(str, arguments)], capture_output=True, text=True,
                          timeout=PATIENCE_S, check=False, **options)
    if code is not None and done.returncode != code:
        raise AssertionError(f"{arguments} gave {done.returncode}:\n{done.stdout}{done.stderr}")
    return done


def read_matrix(folder):
    """Returns array[microphone, loudspeaker, sample]."""
    names = sorted((n for n in os.listdir(folder) if n.startswith("ls")), key=lambda n: (len(n), n))
    files = [soundfile.read(os.path.join(folder, name), always_2d=True)[0] for name in names]
    return np.transpose(files, (2, 0, 1))


def write_matrix(folder, matrix, rate=48000):
    os.makedirs(folder, exist_ok=True)
    for index in range(matrix.shape[1]):
        soundfile.write(f"{folder}/ls{index + 1:02d}.wav", matrix[:, index].T, rate, "FLOAT")


def stop(process, how=signal.SIGTERM):
    """Ends a process that the test started, and returns its exit status."""
    if process.poll() is None:
        process.send_signal(how)
    try:
        return process.wait(30)
    except subprocess.TimeoutExpired:
        process.kill()
        return process.wait()


class Stage:
    """A scratch folder with a JACK server of its own. Close it, or use it in a with statement.

    The usual start is Stage().up(): a small simulated hall, already measured and trained.
    """

    def __init__(self, microphones=2, loudspeakers=3, extra="", audience=0):
        self.folder = os.path.realpath(tempfile.mkdtemp(prefix="aula-test-"))
        self.microphones, self.loudspeakers, self.audience = microphones, loudspeakers, audience
        self.server = self._claim_server_name()
        self.port = free_port()
        self.env = dict(os.environ, JACK_DEFAULT_SERVER=self.server, JACK_NO_START_SERVER="1",
                        JACK_NO_AUDIO_RESERVATION="1")
        self.env.pop("JOURNAL_STREAM", None)
        self.venue, self.state, self.hall = map(self.path, ("venue.cfg", "state", "hall"))
        self.processes = []
        self.jackd = self.daemon = self.room = None
        self.write_venue(extra)

    def _claim_server_name(self):
        # JACK's registry has eight places, and a server that is killed keeps its own until the
        # name is used again. So tests share a few names, each held through an abstract socket.
        self.claim = socket.socket(socket.AF_UNIX)

        def claim():
            for slot in range(5):
                try:
                    self.claim.bind(f"\0aula-test-{slot}")
                    return f"aula-test-{slot}"
                except OSError:
                    continue
            return None
        return wait_for(claim, "a free JACK server name", 600)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def path(self, name):
        return os.path.join(self.folder, name)

    def write_venue(self, extra=""):
        """`extra` may bring its own microphones, loudspeakers or osc keys."""
        keys = {"name": '"Test"', "state_dir": '"state"', "microphones": self.microphones,
                "loudspeakers": self.loudspeakers, "audience": self.audience,
                "osc": f"{{ port = {self.port}; }}"}
        given = {line.split("=")[0].strip() for line in extra.splitlines()}
        with open(self.venue, "w", encoding="utf-8") as file:
            file.writelines(f"{key} = {keys[key]};\n" for key in keys if key not in given)
            file.write(extra + "\n")

    def spawn(self, log_name, command, env=None, **options):
        with open(self.path(log_name + ".log"), "ab") as log:
            process = subprocess.Popen(list(map(str, command)), env=self.env | (env or {}),
                                       stdin=subprocess.DEVNULL, stdout=log, stderr=log, **options)
        self.processes.append(process)
        return process

    def log(self, name="aulad"):
        with open(self.path(name + ".log"), encoding="utf-8", errors="replace") as file:
            return file.read()

    def jack(self, *command):
        """Runs one of JACK's tools, such as jack_lsp, and returns what it printed."""
        return subprocess.run(list(map(str, command)), env=self.env, capture_output=True, text=True,
                              timeout=PATIENCE_S, check=False).stdout

    def start_jackd(self, period=512, rate=48000, under=()):
        # In synchronous mode the server waits for a late client, so load loses no samples.
        self.jackd = self.spawn("jackd", [*under, "jackd", "--no-realtime", "--sync", "--timeout", 500,
                                          "--port-max", 1024, "--name", self.server,
                                          "-d", "dummy", "-r", rate, "-p", period])
        wait_for(lambda: "system:" in self.jack("jack_lsp"), lambda: self.log("jackd"))

    def start_daemon(self, env=None, **options):
        self.daemon = self.spawn("aulad", [AULAD, "-c", self.venue], env, **options)
        wait_for(lambda: self.daemon.poll() is not None or self.answers(), "the daemon")
        assert self.daemon.poll() is None, self.log()

    def start_room(self, *arguments, room=None):
        """Returns once the loop is closed, if the daemon runs."""
        joins = self.log("room").count("connected ") if os.path.exists(self.path("room.log")) else 0
        self.room = self.spawn("room", [AULA, "room", room or self.hall, *arguments])
        if self.daemon and self.daemon.poll() is None:
            self.wait_status(lambda status: status["unconnected"] == 0 or self.room.poll(),
                             "the room's connections")
            if "--performers" in arguments:  # the status does not count their ports
                wait_for(lambda: self.log("room").count("connected ") > joins or self.room.poll(),
                         "the performers' connections")
            assert not self.room.poll(), self.log("room") + self.log("jackd")

    def simulate(self, t60_s=0.2, seed=1, folder=None):
        aula("simulate", "--microphones", self.microphones, "--loudspeakers", self.loudspeakers,
             "--audience", self.audience, "--t60", t60_s, "--seed", seed, "-o", folder or self.hall)

    def plant_state(self, room=None, **more):
        """Stores the room as if it had been measured, with quickly trained filters."""
        shutil.copytree(room or self.hall, f"{self.state}/measurements/000001")
        aula("optimize", room or self.hall, "--mics", f"1-{self.microphones}", "--taps", 64,
             "--bound", "singular", "--budget", 0.3, "-o", f"{self.state}/filters/000001")
        setup = {"measurement": {"folder": "measurements/000001"}, "trained": True,
                 "filters": {"folder": "filters/000001"}, "microphones": self.microphones}
        with open(f"{self.state}/setup.json", "w", encoding="utf-8") as file:
            json.dump({"format": "aula-setup", "version": 1, "current": setup | more}, file)

    def up(self, *room_arguments, period=512):
        try:
            self.simulate()
            self.plant_state()
            self.start_jackd(period)
            self.start_daemon()
            if self.audience:
                last = self.microphones + self.audience
                room_arguments += ("--mics", f"1-{self.microphones}",
                                   "--audience", f"{self.microphones + 1}-{last}")
            self.start_room(*room_arguments)
            self.wait_settled()
        except BaseException:
            self.close()
            raise
        return self

    def ctl(self, *arguments, code=0):
        return aula("ctl", "--port", self.port, *arguments, code=code, env=self.env)

    def status(self):
        """As `aula ctl status --json`, without starting a process for each poll."""
        question = b"/aula/status\0\0\0\0,\0\0\0"
        with socket.create_connection(("127.0.0.1", self.port), PATIENCE_S) as tcp, \
                tcp.makefile("rb") as stream:
            tcp.sendall(struct.pack(">i", len(question)) + question)
            answer = stream.read(struct.unpack(">i", stream.read(4))[0])
        return json.loads(answer[answer.index(b"{"):].rstrip(b"\0"))

    def answers(self):
        with contextlib.suppress(OSError, struct.error):
            return bool(self.status())
        return False

    def wait_status(self, condition, what):
        seen = {}

        def met():
            seen.update(self.status())
            return condition(seen) and seen
        return wait_for(met, lambda: f"{what}; the status is {seen}\n{self.log()}")

    def wait_settled(self):
        return self.wait_status(lambda status: status["settled"], "the daemon to settle")

    def oscsend(self, address, *arguments):
        """Through liblo's client, as in oscsend("/aula/gain", "f", -6)."""
        subprocess.run(["oscsend", "127.0.0.1", str(self.port), address, *map(str, arguments)],
                       check=True, timeout=PATIENCE_S)

    def send(self, address, value=None):
        """One OSC message with at most a float, without starting a process."""
        def padded(text):
            return text.encode() + b"\0" * (4 - len(text.encode()) % 4)
        body = padded(",") if value is None else padded(",f") + struct.pack(">f", value)
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.sendto(padded(address) + body, ("127.0.0.1", self.port))

    def close(self):
        """Ends what was started, and fails if a sanitizer spoke."""
        for process in sorted(reversed(self.processes), key=lambda process: process is self.jackd):
            stop(process)
        logs = [self.log(name) for name in ("aulad", "room")
                if os.path.exists(self.path(name + ".log"))]
        shutil.rmtree(self.folder, ignore_errors=True)
        self.claim.close()
        for log in logs:
            assert "Sanitizer" not in log and "runtime error" not in log, log
