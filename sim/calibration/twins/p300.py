"""A twin of a person's P300, whose single flashes are told apart as well as theirs."""

import math
from collections.abc import Sequence
from statistics import NormalDist

from agents.decoding.calibration.fit import calibrate
from agents.decoding.custom import Method
from eegsynth.fitting.response import p300_latency_s
from eegsynth.statistical.plain import ROUNDS, accuracy_for
from eegsynth.statistical.schema import Decisions
from eegsynth.synthetic.noise import substream
from eegsynth.synthetic.sessions import oddball_runs
from eegsynth.synthetic.subjects.parameters import Subject
from hardware.contracts.dialogue import CELLS, P300_CLASSES, Pacing
from hardware.contracts.eeg import Recording
from sim.calibration.twins.search import SEED, Twin, candidate_scores, search, twin_sfreq

P300_DECODER = "p300-xdawn"
_AUC_SLOPE = 0.22  # roughly, by log size


def fit_p300(ongoing: Subject, recordings: Sequence[Recording]) -> Twin:
    """Take the latency from the person's mean response, then search for the size that gives their AUC."""
    channels, sfreq = recordings[0].channels, twin_sfreq(recordings[0])
    auc = calibrate(Method(P300_DECODER), recordings, P300_CLASSES, Pacing.P300).scores.auc or 0.5
    separation = math.sqrt(2 * ROUNDS) * NormalDist().inv_cdf(min(auc, 0.999))
    decisions = Decisions(p300_accuracy=max(accuracy_for(separation, len(CELLS)), 1 / len(CELLS)))
    measured = {"p300_latency_s": p300_latency_s(ongoing, recordings), "statistical": decisions}

    def sized(p300_uv: float) -> Subject:
        return ongoing.model_copy(update=measured | {"p300_uv": float(p300_uv)})

    def reached(p300_uv: float, name: str) -> float:
        runs = oddball_runs(sized(p300_uv), channels, sfreq, seed=substream(SEED, name))
        return candidate_scores(P300_DECODER, runs, P300_CLASSES, Pacing.P300).auc or 0.5

    [size_uv] = search(lambda uv, n: [(auc - reached(uv[0], f"size {n}")) / _AUC_SLOPE], [15], [0.1], [100])
    return Twin(
        sized(size_uv), P300_CLASSES, channels, (P300_DECODER,), "auc", auc, reached(size_uv, "check")
    )
