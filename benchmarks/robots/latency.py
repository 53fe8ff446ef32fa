"""From the last EEG sample to the motor command on the wire: python benchmarks/robots/latency.py [SECONDS]

The simulator is served by another process, on loopback. Beside the whole path stands its floor: the same
wait for samples and the same write to the chair, with no decoder, controller or guard between them.
"""

import signal
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from hardware.contracts.motion import Twist
from sim.studies.run.driving import Run

SECONDS = int(sys.argv[1]) if sys.argv[1:] else 60


def whole_path(rig: Path) -> tuple[list[float], list[float]]:
    """Give the delay of every command, and then that of the bare devices."""
    delays_s: list[float] = []
    with Run({"backend": "real", "rig": rig, "yes": True, "max_time": SECONDS}) as run:
        loop = run.loop
        assert loop.frontend.station and loop.frontend.station.eeg
        eeg, backend = loop.frontend.station.eeg, loop.backend
        send = backend.drive.command

        def timed(twist: Twist) -> None:
            send(twist)
            delays_s.append(time.monotonic() - eeg.stream.last_arrival_s)

        backend.drive.command = timed  # type: ignore[method-assign]
        run.play(0)
        whole, delays_s = delays_s[1:-1], []
        backend.start()
        for _ in range(min(10 * SECONDS, 100)):
            loop.frontend.station.clock.tick()
            eeg.read()
            timed(Twist())
    return whole, delays_s[10:]


if __name__ == "__main__":
    with TemporaryDirectory() as folder:
        rig = Path(folder, "rig.toml")
        with subprocess.Popen(
            [sys.executable, "-m", "sim", "emulate", "--rig-out", rig], stdout=subprocess.DEVNULL
        ) as simulator:
            try:
                while not rig.exists() and simulator.poll() is None:
                    time.sleep(0.1)
                whole, floor = whole_path(rig)
            finally:
                simulator.send_signal(signal.SIGTERM)
    for name, delays_s in (("whole path", whole), ("bare devices", floor)):
        median, high = 1000 * np.percentile(delays_s, [50, 99])
        print(f"{name:13} median {median:.1f} ms, 99th percentile {high:.1f} ms ({len(delays_s)} commands)")
