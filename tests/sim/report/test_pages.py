"""The three reports in Chromium, on a phone's screen."""

import re
import shutil
from copy import copy, deepcopy
from dataclasses import replace

import numpy as np
import pytest

from hardware.contracts.eeg import EEGChunk
from sim.records.playback import Playback
from sim.records.tape import Tape
from sim.records.trace import IDLE
from sim.report.cohort import cohort_page
from sim.report.run import RunReport
from sim.report.sweep import sweep_page
from sim.settings.nulls import NULLS
from sim.statistics.intervals import as_json
from sim.studies.compare import analysis as cohorts
from sim.studies.compare import prose
from sim.studies.run.driving import Run
from sim.studies.sweep import analysis as sweeps

PHONE = {"width": 390, "height": 844}
HOSTILE = "</script><img src=x onerror=boom()>" + "long" * 20
WARNING = f"the decoder of {HOSTILE} is not clearly above chance. " + "Expect little control. " * 4
BURST_S = (6.0, 7.0)
OVERFLOWING = """() => [...document.querySelectorAll("body, body *")].filter(node => {
  const inner = node.parentElement.closest("svg, .wide:has(.long), .confusions .wide");
  const { left, right } = node.getBoundingClientRect();
  const spills = node.matches("body, .stacked td, .cards div") && node.scrollWidth > node.clientWidth + 1;
  return !inner && (left < 0 || right > innerWidth || spills);
}).map(node => node.outerHTML.slice(0, 80))"""


@pytest.fixture(scope="module")
def browser():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("needs chromium on PATH")
    from playwright.sync_api import sync_playwright

    # Playwright itself turns off the browser's updates and background traffic.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=["--disable-gpu", "--disable-quic"])
        yield browser.new_page(viewport=PHONE, offline=True)
        browser.close()


@pytest.fixture
def visit(browser, tmp_path):
    """Open a page. It may raise no error, and load no file but itself and a video."""
    errors, asked = [], []
    listeners = {"pageerror": lambda one: errors.append(one), "request": lambda one: asked.append(one.url)}
    for event in listeners.items():
        browser.on(*event)

    def go(page):
        if isinstance(page, str):
            (tmp_path / "report.html").write_text(page, "utf-8")
            page = tmp_path / "report.html"
        browser.goto(page.as_uri())
        return browser

    yield go
    for event in listeners.items():
        browser.remove_listener(*event)
    assert errors == []
    assert [url for url in asked if not re.match(r"data:|file:.*(report\.html|\.mp4)$", url)] == []


@pytest.fixture(scope="module")
def drive():
    """An episode and its result. Its EEG has an offset, drift and hum, and a burst of 10 Hz at `BURST_S`."""
    with Run({"eeg": "ideal", "max_time": 20}) as run:
        episode = run.play(0)
    times_s = np.arange(20 * 256) / 256
    burst = 40 * np.sin(2 * np.pi * 10 * times_s) * (BURST_S[0] <= times_s) * (times_s < BURST_S[1])
    junk = 800 + 20 * times_s + 300 * np.sin(2 * np.pi * 50 * times_s)
    signal_uv = burst + junk + np.random.default_rng(0).normal(0, 8, (4, len(times_s)))
    episode.trace.log = {HOSTILE: {row: float(row // 50) for row in range(20, 200)}, "gap": {0: np.inf}}
    episode.tape = Tape(("TP9", "AF7", "AF8", HOSTILE), 256)
    episode.tape.add(EEGChunk(samples=signal_uv * 1e-6, start_s=0.0))
    return episode, run.result() | {"warnings": [WARNING]}


def run_page(episode, result):
    report = RunReport()
    report.add(episode)
    return report.page(result, None)


def test_the_log_is_drawn_on_the_replays_time_axis(visit, drive):
    page = visit(run_page(*drive))
    page.click(".episode summary")
    page.wait_for_selector(".curve path", state="attached")
    page.fill(".controls input", "12")
    assert page.locator(".logged span").all_text_contents() == [HOSTILE, "gap"]
    assert page.locator(".logged b").all_text_contents() == ["2", "infinite"]
    axis, curve = (page.locator(name).first.bounding_box() for name in (".history", ".curve path"))
    assert (curve["x"] - axis["x"]) / axis["width"] == pytest.approx(2 / 20, abs=0.02)


def sweep_of(episode):
    rows = [
        episode.figures
        | {"cell": {"controller": name}, "seed": seed, "success": won, "warnings": [WARNING], "decisions": 9}
        for name, won in ((HOSTILE, True), ("steps", False))
        for seed in range(9)
    ]
    axes = ("controller",)
    return sweep_page(HOSTILE, axes, sweeps.cell_summaries(rows), sweeps.comparisons(rows, axes))


def cohort_of(episode, result):
    row = cohorts.person_row([episode.figures], dict.fromkeys(NULLS, (episode.figures,)))
    arms = {arm: [{"person": name, "arm": arm} | row for name in ("ann", HOSTILE)] for arm in ("a", HOSTILE)}
    versus = [{"arm": HOSTILE, "against": "a"} | cohorts.comparisons(arms["a"], [arms[HOSTILE]])[0]]
    summed = [
        {"arm": arm, "description": {"source": HOSTILE}} | cohorts.arm_row(own, 2)
        for arm, own in arms.items()
    ]
    found = {"people": [one for own in arms.values() for one in own], "arms": summed, "comparisons": versus}
    words = {"answer": prose.answer(summed, versus, dict.fromkeys(arms, NULLS)), "methods": HOSTILE}
    return cohort_page(result | as_json(found) | words)


def unfold(page):
    page.click(".episode summary")
    page.wait_for_selector(".robot[transform]")


def seek(page, time_s):
    move = "(slider, time) => { slider.value = time; slider.dispatchEvent(new Event('input')); }"
    page.eval_on_selector(".replay input", move, time_s)


def centre(page, selector):
    box = page.eval_on_selector(selector, "node => node.getBoundingClientRect().toJSON()")
    return np.array([box["x"] + box["width"] / 2, box["y"] + box["height"] / 2])


@pytest.mark.parametrize("kind", ["run", "sweep", "compare"])
def test_a_page_opens_with_its_answer_and_contents_and_fits_a_phone(kind, drive, visit):
    make = {"run": run_page, "sweep": lambda episode, _: sweep_of(episode), "compare": cohort_of}[kind]
    page = visit(make(*drive))
    assert re.search(r"\d\.\d\d \(.*\d\.\d\d to .?\d\.\d\d\)", page.inner_text(".answer p"))
    tops = [centre(page, part)[1] for part in (".answer", "nav", "h2")]
    assert tops == sorted(tops)
    links = page.eval_on_selector_all("nav a", "all => all.map(link => link.hash.slice(1))")
    assert links == page.eval_on_selector_all("h2", "all => all.map(one => one.id)") and links[2:]
    assert not page.locator(".replay, .long").filter(visible=True).count()

    [warning] = page.locator(".warnings li").all()
    assert WARNING.strip() in warning.inner_text() and warning.bounding_box()["width"] > 280
    assert page.evaluate(OVERFLOWING) == []
    page.eval_on_selector_all("details", "all => all.forEach(one => { one.open = true; })")
    if kind == "run":
        page.wait_for_selector(".robot[transform]")
    assert page.evaluate(OVERFLOWING) == []
    counts = page.locator("td[data-name='mean decisions'], .confusions td[style], td[data-name='people']")
    assert counts.count() and not re.search(r"\.", "".join(counts.all_text_contents()))


def test_the_eeg_is_filtered_and_its_window_follows_the_replay(drive, visit):
    page = visit(run_page(*drive))
    unfold(page)

    def window_at(time_s):
        """Give the first channel's places on the screen, as shares of the width and of its own row."""
        seek(page, time_s)
        left, _, width, height = map(float, page.get_attribute(".eeg svg", "viewBox").split())
        x, y = np.array(re.findall(r"[ML](\S+) (-?\d+)", page.get_attribute(".channel", "d")), float).T
        return (x - left) / width, y / (height / 4) - 0.5

    for time_s in (8.0, 10.5):
        x, y = window_at(time_s)
        loud = x[np.abs(y) > 0.7]
        assert time_s - 5 * (1 - np.array([loud.min(), loud.max()])) == pytest.approx(BURST_S, abs=0.1)
    x, y = window_at(15.0)
    assert (x.min(), x.max()) == (0, 1) and 0.05 < y.std() < 0.2
    assert page.locator(".eeg .axis span").all_inner_texts() == ["10.0 s", "15.0 s"]
    page.click(".replay button")
    page.wait_for_function("parseFloat(document.querySelector('.eeg .axis span').textContent) > 10.5")


def test_the_slider_and_the_play_button_move_the_robot(drive, visit):
    trace, page = drive[0].trace, visit(run_page(*drive))
    unfold(page)
    marks = page.locator(".marks g").filter(visible=True)
    seek(page, 0)
    start = centre(page, ".robot")
    assert start == pytest.approx(centre(page, ".start"), abs=3) and not marks.count()
    per_m = page.locator(".scale i").bounding_box()["width"] / float(page.inner_text(".scale").split()[0])
    goal, first = drive[0].course.legs[0].goal, trace.rows[0]
    to_goal_m = [goal.x_m - first.x_m, first.y_m - goal.y_m]
    assert (centre(page, ".goal") - centre(page, ".start")) / per_m == pytest.approx(to_goal_m, abs=0.2)
    page.select_option(".replay select", "64")
    page.click(".replay button")
    page.wait_for_function("document.querySelector('.replay output').textContent === '20.0 s'")
    driven_m = [trace.rows[-1].x_m - first.x_m, first.y_m - trace.rows[-1].y_m]
    assert (centre(page, ".robot") - centre(page, ".start")) / per_m == pytest.approx(driven_m, abs=0.3)
    assert np.hypot(*driven_m) > 2 and marks.count() == len(trace.decisions)
    shares = [int(text.split()[0]) for text in page.locator(".share").all_inner_texts()]
    assert shares == pytest.approx(100 * trace.decisions[-1].probabilities, abs=0.5)
    assert page.inner_text(".replay button") == "Play"


def test_a_real_run_replays_by_odometry_and_names_stay_text(drive, visit):
    episode = copy(drive[0])
    episode.course, episode.trace = None, deepcopy(episode.trace)
    episode.trace.scored, episode.trace.classes = False, (HOSTILE,) * 3
    episode.trace.decisions = [
        replace(one, row=one.row._replace(intent=IDLE)) for one in episode.trace.decisions
    ]
    page = visit(run_page(episode, drive[1]))
    unfold(page)
    assert page.inner_text(".decided").startswith(f"{HOSTILE} at ") and not page.is_visible(".meant")
    assert np.hypot(*centre(page, ".robot") - centre(page, ".start")) > 50
    assert "odometry" in page.inner_text(".remarks") and "no decision was scored" in page.inner_text("main")
    assert page.evaluate(OVERFLOWING) == []


def test_a_real_run_replays_its_scans_and_prompts(visit, tmp_path):
    with Run({"eeg": "ideal", "controller": "turn-by-turn", "max_time": 12, "start": "4.9,0,0"}) as run:
        run.keep_in(tmp_path / "run")
        episode = run.play(0)
        run.rows, result = [], run.result()  # no report of its own
    episode.course = None
    page = visit(run_page(episode, result))
    unfold(page)
    per_m = page.locator(".scale i").bounding_box()["width"] / float(page.inner_text(".scale").split()[0])
    asked = episode.trace.decided[0]
    page.fill(".controls input", f"{episode.trace.rows[asked.row].time_s - 1:g}")
    assert page.locator(".prompt dd:visible").all_inner_texts() == [
        one.symbol for one in asked.prompt.answers
    ]
    assert page.inner_text(".phase") == "do a task now"
    page.fill(".controls input", "0")
    echoes_m = next(iter(Playback(tmp_path / "run/episode-0.mcap"))).senses.scan.points()
    drawn = page.eval_on_selector(".scan", "node => node.getBoundingClientRect().toJSON()")
    ahead_m = (drawn["right"] - centre(page, ".start")[0]) / per_m
    assert (ahead_m, drawn["height"] / per_m) == pytest.approx(
        (echoes_m[:, 0].max(), np.ptp(echoes_m[:, 1])), abs=0.6
    )
    assert page.evaluate(OVERFLOWING) == []


def test_the_video_plays_in_the_report_and_the_replay_follows_it(filmed, visit):
    page = visit(filmed / "report.html")
    unfold(page)
    page.eval_on_selector("video", "video => video.play()")
    page.wait_for_function("document.querySelector('video').currentTime > 0.3")
    state = "video => [video.videoWidth, video.getVideoPlaybackQuality().totalVideoFrames > 2, video.error]"
    assert page.eval_on_selector("video", state) == [1280, True, None]
    page.eval_on_selector("video", "video => { video.pause(); video.currentTime = 0.5; }")
    page.wait_for_function("document.querySelector('.replay output').textContent === '2.0 s'")
    assert page.evaluate(OVERFLOWING) == []
