"""Li 2023: selections on the P300 grid as published and hands-free, and the false alarms that it omits.

As in the paper: five command cells, flashes of 100 ms every 400 ms, the Muse at 256 Hz, the mean of TP9 and
TP10, 0.5 to 35 Hz, rejection at 80 uV, averages of four, and the 75 % gate. The unit of an interval is the
session, since its selections are not independent.

We had to decide:

- The course and the sizes of the moves: `arena` and `steps` are ours.
- That cells flash in shuffled rounds, never one twice running, and that the key comes 0.25 s after the flash.
- That a person who looks away still presses the key for one cell, as in the paper's non-target data.

We differ:

- Averages are formed inside each fold, and whole runs are held out. The paper splits shuffled averages.
- Our non-target epochs come from the same runs as the targets. The paper records them apart, with the person
  looking away, which is an easier contrast.
- Epochs start at the flash, not at the key. The filter is causal, the kernel is linear, and the gate warns
  instead of blocking.
- The paper prints 84.1 % for 133 of 160, which is 83.1 %.
"""

from dataclasses import dataclass

from hardware.contracts.dialogue import CELLS, Answer, Prompt, Screen
from sim.live.clock import StepClock
from sim.loop.experiment import Experiment
from sim.pilot.body import Rider
from sim.settings.checking import check_settings
from sim.settings.seeds import Stream
from sim.statistics import sampling
from sim.statistics.intervals import mean_of, ratio_of, share_of
from sim.studies.papers.estimates import pooled_share, session_row
from sim.studies.papers.study import Row, Study

SESSION_S = 240.0
_PROMPT = Prompt((Answer(),) * len(CELLS))


@dataclass
class Script:
    """A mind that attends to the cell that it is told to."""

    intent: int | None = None

    def show(self, screen: Screen) -> None:
        pass


@dataclass
class Session:
    """Counts over one session's decisions, and what it sampled. `commands` are those that chose a cell."""

    decisions: int
    commands: int
    right: int
    rounds: float
    sampled: sampling.Row


def run_session(experiment: Experiment, seed: int, *, looking: bool) -> Session:
    """Simulate one session of selections.

    Somebody who is not `looking` has no target in their EEG. Under the key-press protocol they
    still press the key for one cell, as in the paper's recording of non-target data.
    """
    rng = Stream.MISSION.rng(seed)
    clock = StepClock()
    hand = Script()
    eyes = Script()
    presser = Rider(hand, clock, presses=bool(experiment.settings.keypress))
    viewer = Rider(eyes, clock)
    source = experiment.source
    feed = source.feed(seed, viewer, None)
    interface = source.paradigm.interface(seed, feed.evidence, presser, source.interval_s, source.answers)
    made: list[tuple[int, int | None, float]] = []
    wanted = int(rng.integers(len(CELLS)))
    flashes = 0
    while clock.now_s() < SESSION_S:
        hand.intent, eyes.intent = wanted, wanted if looking else None
        screen = interface.present(_PROMPT, clock.now_s())
        presser.show(screen)
        viewer.show(screen)
        flashes += len(screen.flashes)
        clock.tick()
        if (evidence := interface.listen(clock.now_s())) is not None:
            made.append((wanted, evidence.choice, flashes / len(CELLS)))
            wanted = int(rng.integers(len(CELLS)))
            flashes = 0
    return Session(
        decisions=len(made),
        commands=sum(choice is not None for _, choice, _ in made),
        right=sum(wanted == choice for wanted, choice, _ in made),
        rounds=sum(rounds for _, _, rounds in made),
        sampled=session_row(feed.usage.plays if feed.usage else (), feed.fold),
    )


def reproduce(study: Study) -> list[Row]:
    rows = []
    for title, settings in (("key press", {"decoder": "p300-svm", "keypress": True}), ("hands-free", {})):
        study.announce(f"{title}: calibrating")
        experiment = Experiment(check_settings({"world": "arena"} | study.eeg | settings))
        assert experiment.source.decoder is not None
        scores = experiment.source.decoder.scores
        published = bool(settings)
        if published:
            count = int(scores.confusion.sum())
            offline = share_of(scores.accuracy * count, count, n_effective=count / sampling.CROSS_FITTING)
            rows.append(Row("offline accuracy on averages of four (%)", 83.1, offline.times(100)))
        study.announce(f"{title}: selecting")
        looking = [run_session(experiment, seed, looking=True) for seed in study.seeds]
        away = [run_session(experiment, seed, looking=False) for seed in study.seeds]
        # Sessions that look away share folds and decoders as the others do, but count no plays of a target.
        n_effective = sampling.effective_size([one.sampled for one in looking])
        decisions, alarms = [one.decisions for one in looking], [one.commands for one in away]
        right = pooled_share([one.right for one in looking], decisions, n_effective)
        rounds = ratio_of([one.rounds for one in looking], decisions, n_effective=n_effective)
        a_minute = mean_of(alarms, n_effective=n_effective).times(60 / SESSION_S)
        rows += [
            Row(f"{title}: right commands (%)", 81.2 if published else None, right.times(100)),
            Row(f"{title}: rounds a decision", 4.0 if published else None, rounds),
            Row(f"{title}: false commands a minute, looking away", None, a_minute),
        ]
        if published:
            attempts = pooled_share(alarms, [one.decisions for one in away], n_effective)
            rows.append(Row(f"{title}: false-alarm rate (% of attempts)", None, attempts.times(100)))
    return rows
