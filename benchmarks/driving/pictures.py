"""The pictures of a drive in the README and the manual.

It needs Chromium on PATH. The drive is an illustration, chosen because it arrives and moves to its end.
"""

import shutil
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

import sim
from benchmarks.bench import Bench, Tables
from benchmarks.pages import ROOT
from sim.records.episode import Episode
from sim.report.video import FRAMES_A_SECOND
from sim.report.video.film import Film
from sim.report.video.frame import FrameLayout
from sim.studies.run.driving import Run

# isort: split
from pygame import Rect

SETTINGS = {"world": "offices", "controller": "copilot", "eeg": "synthetic"}
SEED = 104
FRAMES, SHOWN = 85, (700, 450)
"""So many frames of this size stay under 1 MB."""
SMALL = FrameLayout(
    (840, 540),
    view=Rect(10, 46, 424, 266),
    prompt=Rect(10, 322, 424, 208),
    map=Rect(444, 46, 386, 266),
    eeg=Rect(444, 322, 386, 208),
)


def film(folder: Path) -> None:
    """Write the end of the drive as a loop of ten seconds, and one frame of its full video."""
    with Run(SETTINGS) as run:
        episode = Episode(run.loop, SEED)
        shots = Film(episode, run.loop.backend)
        episode.play(lambda episode: None, shots.watch)
        frames = map(Image.fromarray, shots.frames(SMALL, slice(-FRAMES, None)))
        first, *rest = (frame.resize(SHOWN, Image.Resampling.LANCZOS) for frame in frames)
        [still] = map(Image.fromarray, shots.frames(part=slice(-60, -59)))
    durations_ms = [1000 // FRAMES_A_SECOND] * len(rest) + [1600]
    options = {"duration": durations_ms, "loop": 0, "quality": 40, "method": 5, "kmax": 0}
    first.save(folder / "drive.webp", save_all=True, append_images=rest, **options)
    still.quantize(256, dither=Image.Dither.NONE).save(folder / "video.png", optimize=True)


def screenshot(folder: Path) -> None:
    """Show a run's report, down to the end of its first replay."""
    with TemporaryDirectory() as out, sync_playwright() as playwright:
        sim.simulate(**SETTINGS, seed=SEED, episodes=10, out=out)
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1160, "height": 900}, offline=True)
        page.goto(Path(out, "report.html").as_uri())
        page.click(".episode summary")
        page.wait_for_selector(".robot[transform]")
        page.locator(".history").first.click(position={"x": 800, "y": 20})
        height = page.eval_on_selector(".episode", "one => one.offsetTop + one.offsetHeight + 84")
        shot = Path(out, "report.png")
        page.screenshot(path=shot, full_page=True, clip={"x": 0, "y": 0, "width": 1160, "height": height})
        with Image.open(shot) as picture:
            picture.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(folder / "report.png")


def measure(bench: Bench) -> Tables:
    folder = bench.folder if bench.is_trial else ROOT / "docs" / "images"
    film(folder)
    screenshot(folder)
    return {}
