"""A long recording, a large scanned map and a long live drive. Peak memory is read from Linux."""

import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import cv2
import mne
import numpy as np
from loky import ProcessPoolExecutor
from threadpoolctl import threadpool_limits

import sim
from benchmarks.bench import Bench, Tables
from benchmarks.speed.live_record import keep_drive

CELL_M, SIDE = 0.05, 1200
SFREQ = 250
SITE_OF = {"left_hand": "C4", "right_hand": "C3", "feet": "Cz"}


def write_recording(folder: Path, minutes: int) -> Path:
    """Write noise on 64 channels in which, every 8 s, a task damps one site for 4 s."""
    rng, channels = np.random.default_rng(0), mne.channels.make_standard_montage("biosemi64").ch_names
    samples = rng.normal(0, 20e-6, (len(channels), minutes * 60 * SFREQ))
    onsets_s = np.arange(2, minutes * 60 - 8, 8)
    tasks = rng.choice(list(SITE_OF), len(onsets_s))
    for onset_s, task in zip(onsets_s, tasks, strict=True):
        samples[channels.index(SITE_OF[task]), onset_s * SFREQ : (onset_s + 4) * SFREQ] *= 0.7
    raw = mne.io.RawArray(samples, mne.create_info(channels, SFREQ, "eeg"), verbose="error")
    raw.set_annotations(mne.Annotations(onsets_s, 4, tasks))
    raw.save(path := folder / "long_raw.fif", verbose="error")
    return path


def write_scan(folder: Path, seed: int = 0) -> Path:
    """Write a tilted floor of 5 m rooms, with ragged walls, furniture legs and unseen patches."""
    rng = np.random.default_rng(seed)
    walls = np.zeros((SIDE, SIDE), np.uint8)
    for line in range(0, SIDE, 100):
        walls[line : line + 3] = walls[:, line : line + 3] = 1
        for room in range(0, SIDE, 100):
            across, along = room + rng.integers(10, 66, 2)
            walls[line : line + 3, across : across + 26] = walls[along : along + 26, line : line + 3] = 0
    walls = cv2.warpAffine(walls, cv2.getRotationMatrix2D((SIDE / 2, SIDE / 2), 7, 1), walls.shape)
    beside = cv2.dilate(walls, np.ones((3, 3), np.uint8)) > 0
    grey = np.full(walls.shape, 254, np.uint8)
    for x, y in rng.integers(0, SIDE, (120, 2)).tolist():
        cv2.circle(grey, (x, y), int(rng.integers(3, 10)), 205, cv2.FILLED)
    chance = rng.random(walls.shape)
    grey[(walls > 0) | (beside & (chance < 0.35)) | (chance < 0.0003)] = 0
    cv2.imwrite(str(folder / "scan.pgm"), grey)
    path = folder / "scan.yaml"
    path.write_text(
        f"image: scan.pgm\nresolution: {CELL_M}\norigin: [-30, -30, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return path


def calibrate(path: Path) -> str:
    began_s = time.process_time()
    sim.calibrate(eeg=str(path), progress=False)
    return f"{time.process_time() - began_s:.0f} s"


def load_map(path: Path) -> str:
    for world in ("corridor", str(path)):  # the first loads the libraries and kernels
        began_s = time.process_time()
        with sim.TwinEnv(world=world, eeg="ideal", controller="turn-by-turn") as env:
            env.reset(seed=0)
    return f"{time.process_time() - began_s:.1f} s"


def cells(job: Callable[..., str], *given: object) -> dict[str, object]:
    with threadpool_limits(1):
        taken = job(*given)
    peak_kb = int(Path("/proc/self/status").read_text(encoding="utf-8").partition("VmHWM:")[2].split()[0])
    return {"CPU time": taken, "Peak memory (MB)": round(peak_kb / 1024)}


def measure(bench: Bench) -> Tables:
    recorded, driven, rows = bench.count(120, 6), bench.count(60), []
    with TemporaryDirectory() as name:
        folder = Path(name)
        (drive := folder / "drive").mkdir()
        jobs = {
            f"Calibrating on {recorded} minutes of 64 channels": (
                calibrate,
                write_recording(folder, recorded),
            ),
            "Loading a scanned 60 x 60 m map": (load_map, write_scan(folder)),
            f"Keeping a {driven}-minute live drive": (keep_drive, drive, driven),
        }
        for title, job in jobs.items():
            with ProcessPoolExecutor(1, env={"BCI_TWIN_CACHE": str(folder / "cache")}) as process:
                rows.append({"Job": title} | process.submit(cells, *job).result())
        rows[-1]["Job"] = f"{title}, {sum(file.stat().st_size for file in drive.iterdir()) / 2**20:.0f} MB"
    return {"large": rows}
