"""`--eeg ideal`: the rider's own choices, at the pace of a decoder."""

from sim.live.station import Station
from sim.pilot.body import Rider
from sim.pilot.decision_model import DecisionModel
from sim.settings.seeds import Stream
from sim.sources.contract import RIDER_FLAGS, Feed, Source


class Ideal(Source):
    name = "ideal"
    flags = (*RIDER_FLAGS, "interval")

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        rng, pacing = Stream.BRAIN.rng(seed), self.paradigm.pacing
        return Feed(DecisionModel(lambda: rider.task, len(self.answers), 1.0, pacing, rng))
