"""What error potentials and adaptation gain, on synthetic subjects."""

from functools import partial

import numpy as np

from agents.decoding.adaptation.error_potentials import fit_detector
from agents.decoding.preprocessing.inverse import cingulate_sources
from agents.decoding.preprocessing.montage import MOTOR_SITES
from agents.decoding.preprocessing.spatial import average_reference
from benchmarks.bench import Bench, Table, Tables, arrived, mean_time_s, total, written
from benchmarks.eeg.decoders import gain
from benchmarks.pages import ROOT
from eegsynth.synthetic.mixer import SyntheticBrain
from eegsynth.synthetic.sessions import command_session
from eegsynth.synthetic.subjects.population import random_subject
from sim.settings.defaults import LIMBS, THESIS_CHANNELS
from sim.statistics.intervals import Estimate, mean_of

EPISODES = 20
DECODERS = {
    "`filter-bank`, self-paced": {"decoder": "filter-bank", "world": "offices"},
    "`spec-csp`, cued": {"decoder": "spec-csp", "world": "corridor"},
}
SUBJECTS = {"Steady": "trained", "Drifting": str(ROOT / "examples" / "subjects" / "drifting.toml")}


def vetoes(bench: Bench) -> Table:
    cases = {"Without": {"errp": False}, "With": {"errp": True}}
    return [
        {
            "`--errp`": title,
            "Arrived": arrived(episodes),
            "Time (s)": mean_time_s(episodes),
            "Wrong commands carried out": total(episodes, "executed_errors"),
            **{
                f"{kind} ones withheld": written(
                    Estimate(mean_of([one[f"{kind.lower()}_vetoed_rate"] for one in episodes]).value)
                )
                for kind in ("Wrong", "Right")
            },
        }
        for title, episodes in bench.drive("vetoes", cases, subject="weak", episodes=EPISODES).items()
    ]


def detector_aucs(channels: tuple[str, ...], number: int) -> list[float | None]:
    """Cross-validate on the channels' average reference, and on cingulate currents."""
    brain = SyntheticBrain(random_subject(number), channels, 128, np.random.SeedSequence(number))
    session = command_session(brain, LIMBS, np.random.default_rng(number))
    filters = average_reference(channels), cingulate_sources(channels)
    return [fit_detector([session], one).scores.auc for one in filters]


def detectors(bench: Bench) -> Table:
    rows = []
    for channels in (MOTOR_SITES, THESIS_CHANNELS):
        aucs = bench.map(partial(detector_aucs, channels), range(bench.count(12, 2)))
        averaged, sources = np.transpose(aucs)
        rows.append(
            {
                "Channels": len(channels),
                "AUC, average reference": f"{averaged.mean():.2f}",
                "`sources`, less that": gain(sources, averaged),
            }
        )
    return rows


def adaptation(bench: Bench) -> Table:
    rows = []
    for title, settings in DECODERS.items():
        row = {"Decoder": title}
        for drift, subject in SUBJECTS.items():
            driven = bench.drive(
                f"adaptation-{settings['decoder']}-{drift}",
                {"fixed": {"adapt": False}, "adapted": {"adapt": True}},
                **settings,
                subject=subject,
                episodes=EPISODES,
                max_time=150,
            )
            # An episode in which only one class was meant has no balanced accuracy.
            both = np.array([[one["balanced_accuracy"] for one in own] for own in driven.values()], float)
            fixed, adapted = both[:, np.isfinite(both).all(axis=0)]
            row |= {drift: f"{fixed.mean():.2f}", f"Gain, {drift.lower()}": gain(adapted, fixed)}
        rows.append(row)
    return rows


def measure(bench: Bench) -> Tables:
    return {"vetoes": vetoes(bench), "detectors": detectors(bench), "adaptation": adaptation(bench)}
