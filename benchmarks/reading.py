"""How `calibrate` grows with a recording: python benchmarks/reading.py [fif] [edf] [csv]"""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import mne
import numpy as np

SFREQ, MINUTES = 250, (12, 120)
CHANNELS = mne.channels.make_standard_montage("biosemi64").ch_names
SITE_OF = {"left_hand": "C4", "right_hand": "C3", "feet": "Cz"}


def write(path: Path, minutes: int) -> None:
    """Write noise in which, every 8 s, a task damps one site for 4 s."""
    rng = np.random.default_rng(0)
    samples_uv = rng.normal(0, 20, (len(CHANNELS), minutes * 60 * SFREQ))
    onsets_s = np.arange(2, minutes * 60 - 8, 8)
    tasks = rng.choice(list(SITE_OF), len(onsets_s))
    for onset_s, task in zip(onsets_s, tasks, strict=True):
        samples_uv[CHANNELS.index(SITE_OF[task]), onset_s * SFREQ : (onset_s + 4) * SFREQ] *= 0.7
    rows = "".join(f"{onset_s}\t4\t{task}\n" for onset_s, task in zip(onsets_s, tasks, strict=True))
    path.with_name("run_events.tsv").write_text(f"onset\tduration\ttrial_type\n{rows}")
    if path.suffix == ".csv":
        np.savetxt(path, samples_uv.T, "%.2f", ",", header=",".join(CHANNELS), comments="")
        return
    samples_uv *= 1e-6
    raw = mne.io.RawArray(samples_uv, mne.create_info(CHANNELS, SFREQ, "eeg"))
    (raw.save if path.suffix == ".fif" else raw.export)(path)


def cost(path: Path) -> tuple[float, float]:
    """Give the CPU seconds and the peak megabytes of the whole command, with an empty cache."""
    command = [sys.executable, "-m", "sim", "calibrate", "--eeg", str(path), "--sfreq", str(SFREQ), "--json"]
    environment = os.environ | {"BCI_TWIN_CACHE": str(path.parent / "cache")}
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, env=environment)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"calibrate failed on {path.name}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main(suffixes: list[str]) -> None:
    print("| Format | Minutes | File, MB | CPU, s | Peak memory, MB |\n|---|---|---|---|---|")
    for suffix in suffixes:
        for minutes in MINUTES:
            with TemporaryDirectory() as folder:
                path = Path(folder) / f"run_eeg.{suffix}"
                # A child inherits its parent's peak memory, so the parent never holds the samples.
                subprocess.run([sys.executable, __file__, "write", str(path), str(minutes)], check=True)
                cpu_s, peak_mb = cost(path)
                size_mb = path.stat().st_size / 2**20
                print(
                    f"| {suffix.upper()} | {minutes} | {size_mb:.0f} | {cpu_s:.1f} | {peak_mb:.0f} |",
                    flush=True,
                )


if __name__ == "__main__":
    mne.set_log_level("error")
    if sys.argv[1:2] == ["write"]:
        write(Path(sys.argv[2]), int(sys.argv[3]))
    else:
        main(sys.argv[1:] or ["fif", "edf", "csv"])
