"""`--eeg ideal`: the rider's own choices, at the pace of a decoder."""

from eegsynth.statistical.plain import PlainPerson, PlainSampler
from sim.live.station import Station
from sim.pilot.body import Rider
from sim.settings.seeds import Stream
from sim.sources.contract import RIDER_FLAGS, Feed, Source


class Ideal(Source):
    name = "ideal"
    flags = (*RIDER_FLAGS, "interval")

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        person = PlainPerson(1.0, len(self.answers))
        return Feed(PlainSampler(lambda: rider.task, person, self.paradigm.pacing, Stream.BRAIN.rng(seed)))
