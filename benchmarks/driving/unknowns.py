"""Why `expert` gets so many unknown decisions in `house` (docs/results/papers.md).

python benchmarks/driving/unknowns.py
"""

import numpy as np
from sweeping import print_markdown

from eegsynth.synthetic.sessions import self_paced_runs
from eegsynth.synthetic.subjects.population import SUBJECTS
from sim.loop.experiment import Experiment
from sim.settings.checking import check_settings
from sim.settings.seeds import Stream
from sim.studies.papers.millan2003 import Scored, driven, streamed
from sim.studies.papers.study import Study

SEEDS = range(1000, 1008)
SETTINGS = {"world": "house", "subject": "expert"}
PAPERS_UNKNOWN = 0.3


def figures(decisions: list[Scored], threshold: float) -> list[str]:
    settled = [one for one in decisions if one.settled]
    top = np.array([one.probabilities.max() for one in settled])
    right = np.array([one.probabilities.argmax() == one.meant for one in settled])
    lowered = np.quantile(top, PAPERS_UNKNOWN)
    shares = (top <= threshold, ~right & (top > threshold), right, top, ~right & (top > lowered))
    return [str(len(settled)), *(f"{share.mean():.2f}" for share in shares)]


if __name__ == "__main__":
    decoder = Experiment(check_settings(SETTINGS)).source.decoder
    assert decoder is not None
    setting = (SUBJECTS["expert"], decoder.channels, decoder.sfreq, decoder.classes)
    sessions = [self_paced_runs(*setting, runs=1, seed=Stream.RECORDING.of(seed))[0] for seed in SEEDS]
    episodes = Study(SEEDS).episodes("driving", **SETTINGS)
    found = {
        "Drives in `house`": [one for episode in episodes for one in driven(episode.trace)],
        "Sessions without a robot": [one for session in sessions for one in streamed(decoder, session)],
    }
    print_markdown(
        [
            "Settled decisions",
            "Count",
            "Unknown",
            "Wrong",
            "Likeliest right",
            "Its probability",
            "Wrong at 0.3",
        ],
        ([title, *figures(decisions, decoder.threshold)] for title, decisions in found.items()),
    )
