"""Millán 2008: the rates and the channel capacity of the self-paced decoder, and the virtual keyboard.

As in the paper: 32 channels at 512 Hz; the average reference, canonical variates and the discrimination
index; a decision every 0.5 s; 27 symbols split in three, three times; and a Pacman who turns when a task is
recognised twice in a row. The subject is that of Millán 2003, and the word is "brain".

We had to decide:

- That 32 features are kept, by the geometric mean of their index over the calibration runs.
- That the capacity is that of a symmetric channel in which "unknown" is an erasure, at two decisions a
  second. Successive decisions share samples, so a person conveys less than that.
- That the keyboard selects once the recent probabilities give one block 0.93, and then offers to undo.
- The maze, and that a turn waits for the next opening on its side.

We differ:

- Pacman's decoder has a third class, rest, for "no command", where the paper has only "unknown".
- The paper's inverse is a cortical current density model, with voxels chosen by relevance. Ours is sLORETA on
  a template head, with patches fixed by anatomy. Its currents are a linear map of the channels, so they add
  no information, and can only spare a classifier some learning.
- The paper's wheelchair is not described closely enough to rebuild. `copilot` is our own.
"""

import math

from eegsynth.synthetic.subjects.population import MILLAN_SUBJECT
from hardware.contracts.dialogue import SELF_PACED_S
from sim.statistics.intervals import Estimate, mean_of, share_of
from sim.studies.games.playing import game_experiment, spell
from sim.studies.papers.estimates import fresh_effective_size
from sim.studies.papers.millan2003 import held_out_sessions, percent, verdicts
from sim.studies.papers.study import Row, Study

BIOSEMI_32 = (
    "Fp1,AF3,F7,F3,FC1,FC5,T7,C3,CP1,CP5,P7,P3,Pz,PO3,O1,Oz,"
    "O2,PO4,P4,P8,CP6,CP2,C4,T8,FC6,FC2,F4,F8,AF4,Fp2,Fz,Cz"
)
TEXT = "brain"


def capacity_bits(right: float, wrong: float, n_classes: int = 3) -> float:
    """Give the capacity, a decision, of a symmetric channel that erases what is neither right nor wrong.

    C = a [log2 N + p log2 p + (1 - p) log2((1 - p) / (N - 1))], with a = right + wrong and p = right / a.
    """
    answered = right + wrong
    terms = ((right, 1), (wrong, n_classes - 1))
    return sum(share * math.log2(n_classes * share / answered / ways) for share, ways in terms if share)


def reproduce(study: Study) -> list[Row]:
    study.announce("calibrating")
    experiment = game_experiment(
        {
            "subject": MILLAN_SUBJECT,
            "decoder": "cva-gaussian",
            "channels": BIOSEMI_32,
            "sfreq": 512,
            "pilot": study.pilot,
        }
    )
    decoder = experiment.source.decoder
    assert decoder is not None
    sessions = [
        verdicts(session, decoder.threshold, "I", settled=True)
        for session in held_out_sessions(study, decoder)
    ]
    bits = [capacity_bits(one["right"] / one.total(), one["wrong"] / one.total()) for one in sessions]
    capacity = mean_of(
        bits, (0, math.log2(len(decoder.classes))), n_effective=fresh_effective_size(len(bits))
    )
    study.announce("spelling")
    games = [spell(experiment, seed, TEXT) for seed in study.seeds]
    spelt = [game for game in games if game["success"]]
    words = share_of(len(spelt), len(games), n_effective=fresh_effective_size(len(games)))

    def a_letter(key: str, least: float) -> Estimate:
        values = [game[key] / len(TEXT) for game in spelt]
        return mean_of(values, (least, math.inf), n_effective=fresh_effective_size(len(spelt)))

    return [
        Row("right (%)", 70.0, percent(sessions, "right"), "input"),
        Row("wrong (%; paper: at most)", 5.0, percent(sessions, "wrong"), "input"),
        Row("channel capacity (bit/s; paper: 1 to 1.5)", 1.25, capacity.times(1 / SELF_PACED_S)),
        Row("keyboard: words spelt (%)", None, words.times(100)),
        Row("keyboard: selections a letter", 3.0, a_letter("selections", 3)),
        Row("keyboard: time a letter (s)", None, a_letter("time_s", 0)),
    ]
