"""The rider's display, drawn on a plain surface, and the moments at which it sounds."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pygame
import pytest

from agents.contract import Command
from hardware.contracts.dialogue import (
    AHEAD,
    LEFT,
    RIGHT,
    Answer,
    Direction,
    Evidence,
    Meaning,
    Pacing,
    Phase,
    Prompt,
    Screen,
    steering,
)
from hardware.contracts.robots import KHEPERA, NAO, WHEELCHAIR
from hardware.contracts.sensing import Scan
from sim.records.episode import Episode
from sim.studies.run.driving import Run
from sim.window import theme
from sim.window.operator_panels import prompt_of
from sim.window.rider.feedback import TAKEN_S, Feedback, Tone
from sim.window.rider.layout import GridLayout, TileLayout, cell_rect
from sim.window.rider.symbols import COLOURS, DIMMED
from sim.window.rider.tiles import NO_TASK, tiles_of

TASKS = ("left_hand", "right_hand", "feet", "rest")
RECT = pygame.Rect(0, 0, 1024, 600)
PARK, NOTHING = Answer(Meaning.PARK), Answer(Meaning.NOTHING)
ROOM = Scan(np.full(len(WHEELCHAIR.ranger.angles_rad), 4.0), WHEELCHAIR.ranger)


def way(direction, distance_m=2.5):
    return Answer(Meaning.GO_TO, (0.9, -0.9, 0.0, 3.1)[direction], distance_m, Direction(direction))


def steer(left_m=2.5, right_m=2.5):
    return Prompt((way(LEFT, left_m), way(RIGHT, right_m)), ((LEFT, way(3)), (RIGHT, PARK)), way(AHEAD))


def drawn(screen, scan=None, layout=None):
    pygame.font.init()
    surface = pygame.Surface(RECT.size)
    for panel in (layout or TileLayout(WHEELCHAIR, TASKS[:2])).panels(RECT, screen, scan):
        panel.paint(surface, theme.BLACK)
    return pygame.surfarray.array3d(surface)


def where(pixels, colour):
    return np.nonzero((pixels == colour).all(axis=2))


def read(prompt, tasks):
    tiles = tiles_of(Screen(Phase.FREE, prompt), tasks)
    return [
        (tile.title, tile.symbol.name, *(f"{how} {one.name}" for how, one in tile.notes)) for tile in tiles
    ]


def test_steering_has_a_tile_a_task_with_left_on_the_left():
    assert read(steer(), TASKS[:2]) == [
        ("left hand", "left", "hold turn round"),
        (NO_TASK, "ahead"),
        ("right hand", "right", "hold stop"),
    ]
    pixels = drawn(Screen(Phase.FREE, steer()))
    assert where(pixels, COLOURS["left"])[0].max() < RECT.width / 3
    assert where(pixels, COLOURS["right"])[0].min() > RECT.width * 2 / 3


def test_a_way_is_drawn_on_its_side_of_the_view_and_a_closed_one_is_dimmed():
    both, closed = (drawn(Screen(Phase.FREE, steer(left_m)), ROOM) for left_m in (2.5, 0.0))
    view = both[:, : RECT.height * 46 // 100]
    assert where(view, COLOURS["left"])[0].mean() < RECT.centerx < where(view, COLOURS["right"])[0].mean()
    assert not where(closed, COLOURS["left"])[0].size and where(closed, DIMMED)[0].size > 3000
    assert where(closed, COLOURS["right"])[0].size == pytest.approx(
        where(both, COLOURS["right"])[0].size, rel=0.1
    )


def test_the_tiles_stand_still_while_a_way_comes_nearer():
    assert np.array_equal(*(drawn(Screen(Phase.FREE, steer(metres, metres))) for metres in (4.0, 0.5)))


def test_a_proposal_hides_the_answers_behind_no():
    def asking(no, *further):
        return Prompt((NOTHING, way(LEFT), no, PARK), tuple((2, one) for one in further), yes=1)

    prompt = asking(way(AHEAD), way(RIGHT))
    assert read(prompt, TASKS) == [
        ("feet", "refuse"),
        ("Turn left?", "left"),
        ("right hand", "accept"),
        ("rest", "stop"),
    ]
    layout = TileLayout(WHEELCHAIR, TASKS)
    assert np.array_equal(*(drawn(Screen(Phase.FREE, one), ROOM, layout) for one in (prompt, asking(way(3)))))
    assert read(Prompt((way(AHEAD), PARK), yes=0), TASKS[:2])[2] == ("right hand", "refuse")


@pytest.mark.parametrize(
    ("prompt", "count"),
    [
        (steer(), 2),
        (Prompt((way(LEFT), way(RIGHT), way(AHEAD), way(3)), ((RIGHT, PARK),)), 4),
        (Prompt((way(LEFT), way(AHEAD), NOTHING, PARK), yes=0), 4),
    ],
)
def test_stop_is_written_as_large_as_any_other_answer(prompt, count, monkeypatch):
    heights, write = {}, theme.write

    def measure(surface, text, *at, **style):
        heights[text] = (rect := write(surface, text, *at, **style)).height
        return rect

    monkeypatch.setattr(theme, "write", measure)
    drawn(Screen(Phase.FREE, prompt), layout=TileLayout(WHEELCHAIR, TASKS[:count]))
    [stop] = [height for text, height in heights.items() if "stop" in text]
    assert stop >= max(heights.get(text, 0) for text in ("left", "ahead", "yes", "no")) > 0


def test_a_parked_chair_shows_the_cue_of_calibration_and_its_bar():
    parked = Screen(Phase.FREE, Prompt((NOTHING, Answer(Meaning.RESUME))), progress=(0.0, 0.5))
    below_heading = np.s_[:, RECT.height // 8 :]
    for cue, is_same in ((RIGHT, True), (LEFT, False)):
        cued = drawn(Screen(Phase.TASK, cue=cue, progress=tuple(0.5 * np.eye(2)[cue])))
        assert np.array_equal(drawn(parked, ROOM)[below_heading], cued[below_heading]) is is_same
    assert prompt_of(parked, TASKS[:2])[1] == "Parked. Cue: right hand"


def test_bars_are_as_long_as_the_progress():
    columns, _ = where(drawn(Screen(Phase.FREE, steer(), progress=(0.25, 0.75))), theme.GREEN)
    assert np.sum(columns > RECT.centerx) / np.sum(columns < RECT.centerx) == pytest.approx(3, rel=0.05)


def test_a_closed_cell_is_dimmed():
    prompt = Prompt((way(LEFT), way(RIGHT, 0.0), way(AHEAD), way(3), PARK))
    pixels = drawn(Screen(Phase.ATTEND, prompt), layout=GridLayout(WHEELCHAIR))
    columns, rows = where(pixels, DIMMED)
    assert cell_rect(RECT, RIGHT).collidepoint(columns.mean(), rows.mean()) and len(rows) > 2000


@pytest.mark.parametrize("robot", [WHEELCHAIR, KHEPERA, NAO])
@pytest.mark.parametrize("range_m", [0.0, np.nan, np.inf])
def test_a_scan_without_measurements_is_drawn_too(robot, range_m):
    scan = Scan(np.full(len(robot.ranger.angles_rad), range_m), robot.ranger)
    pixels = drawn(Screen(Phase.FREE, steering(0.8, 0.1)), scan, TileLayout(robot, TASKS[:3]))
    assert where(pixels, COLOURS["left"])[0].size


def test_what_is_to_be_read_has_a_contrast_of_seven_to_one():
    def luminance(colour):
        return ((np.array(colour) / 255 + 0.055) / 1.055) ** 2.4 @ (0.2126, 0.7152, 0.0722) + 0.05

    assert min(map(luminance, (*COLOURS.values(), theme.AMBER))) / luminance(theme.CARD) >= 7


def test_without_progress_the_bars_build_up_once_a_decision():
    feedback, bars = Feedback(Pacing.SELF_PACED), []
    for _ in range(4):
        screen = Screen(Phase.FREE, steer(), Evidence(np.array([0.9, 0.1]), LEFT))
        for _ in range(2):
            feedback.update(screen, 0.0)
            bars.append(feedback.screen.progress[LEFT])
    assert bars[::2] == bars[1::2] == sorted(set(bars)) and 0.5 < bars[0] < bars[-1] < 0.9
    feedback.update(replace(screen, progress=(float("nan"), 2.0)), 0.0)
    assert feedback.screen.progress == (0.0, 1.0)


def test_a_taken_tile_is_lit_for_a_moment_and_never_under_a_new_meaning():
    feedback, free = Feedback(Pacing.SELF_PACED), Screen(Phase.FREE, steer())
    assert feedback.update(free, 0.0) == [Tone.QUESTION]
    assert feedback.update(replace(free, taken=LEFT), 1.0) == [Tone.ACCEPTED]
    for time_s, taken in ((1.1, LEFT), (1.1 + TAKEN_S, None)):
        assert feedback.update(Screen(Phase.FREE, steer(0.0, 1.0)), time_s) == []
        assert feedback.screen.taken == taken
    stopped = Screen(Phase.FREE, Prompt((NOTHING, Answer(Meaning.RESUME))), taken=RIGHT)
    assert feedback.update(stopped, 3.0) == [Tone.ACCEPTED, Tone.QUESTION]
    assert feedback.screen.taken is None


def test_a_parked_p300_chair_says_how_to_set_off():
    def pixels_in_amber(stop):
        screen = Screen(Phase.ATTEND, Prompt((*map(way, range(4)), stop)))
        return where(drawn(screen, layout=GridLayout(WHEELCHAIR)), theme.AMBER)[0].size

    assert pixels_in_amber(Answer(Meaning.GO_TO, direction=Direction.STOP)) > pixels_in_amber(PARK) + 500


def ride(**settings):
    """Give the episode, and each period's time, screen and tones."""
    with Run({"eeg": "ideal", **settings}) as run:
        episode, periods = Episode(run.loop, 503), []
        feedback = Feedback(episode.pacing)

        def watch(scan, screen, last):
            time_s = episode.trace.rows[-1].time_s
            periods.append((time_s, screen, feedback.update(screen, time_s)))

        episode.play(lambda episode: None, watch)
    return episode, periods


def times_of(tone, periods):
    return [time_s for time_s, _, tones in periods if tone in tones]


@pytest.mark.parametrize("settings", [{"world": "corridor", "controller": "turn-by-turn"}, {"robot": "nao"}])
def test_each_cued_or_p300_decision_sounds_once_and_so_does_each_trial(settings):
    episode, periods = ride(max_time=25, **settings)
    decided_s = [one.row.time_s + 0.1 for one in episode.trace.decisions if one.row.time_s < 25]
    assert len(decided_s) > 1 and times_of(Tone.ACCEPTED, periods) == pytest.approx(decided_s)
    warnings = [
        now[0] for before, now in pairwise(periods) if now[1].phase is Phase.READY is not before[1].phase
    ]
    assert times_of(Tone.QUESTION, periods) == (warnings[:1] if episode.pacing.flashes else warnings)


def test_a_selection_that_the_controller_only_weighs_makes_no_sound():
    class Weighing:
        pacing = Pacing.P300
        uses_camera = False

        def __init__(self, setup):
            self.prompt = Prompt((*map(way, range(4)), PARK))

        def step(self, senses):
            return Command(prompt=self.prompt, progress=(0.5, 0.0, 0.0, 0.0, 0.0))

    episode, periods = ride(robot="nao", controller=Weighing, max_time=20)
    assert len(episode.trace.decisions) > 1 and times_of(Tone.ACCEPTED, periods) == []


def test_a_self_paced_ride_sounds_at_what_is_taken_and_at_each_new_meaning():
    class Scripted:
        pacing = Pacing.SELF_PACED
        uses_camera = False

        def __init__(self, setup):
            self.step_count = 0

        def step(self, senses):
            self.step_count += 1
            swapped = Prompt((way(RIGHT), way(LEFT), way(AHEAD)))
            nearing = Prompt((way(LEFT, max(2 - senses.time_s, 0)), way(RIGHT), way(AHEAD)))
            return Command(
                prompt=swapped if self.step_count >= 30 else nearing,
                taken=LEFT if self.step_count in (12, 13) else None,
                progress=(senses.time_s / 10, 0.0, 0.0),
            )

    _, periods = ride(world="corridor", controller=Scripted, max_time=4)
    assert times_of(Tone.QUESTION, periods) == pytest.approx([0.1, 3.0])
    assert times_of(Tone.ACCEPTED, periods) == pytest.approx([1.2, 1.3])
    assert periods[21][1].progress == pytest.approx((0.2, 0, 0))


@pytest.mark.parametrize(
    ("taken", "tone", "colour"),
    [
        (0, Tone.ACCEPTED, theme.GREEN),
        (1, Tone.MISSED, COLOURS["refuse"]),
        (None, Tone.TIMED_OUT, theme.MUTED),
    ],
)
def test_each_outcome_of_practice_has_its_own_sign_and_sounds_once(taken, tone, colour):
    feedback, trial = Feedback(Pacing.SELF_PACED), Screen(Phase.TASK, cue=0, progress=(0.0, 0.0))
    ended = replace(trial, phase=Phase.RELAX)
    screens = [trial, replace(ended, taken=taken), ended, ended]
    assert [feedback.update(one, at) for at, one in enumerate(screens)] == [[Tone.QUESTION], [tone], [], []]
    assert len(where(drawn(feedback.screen)[:, : RECT.height // 2], colour)[0]) > 5000
