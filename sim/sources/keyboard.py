"""`--eeg keyboard`: a real person at the arrow keys."""

from sim.live.station import Station
from sim.pilot.body import Rider
from sim.sources.contract import Feed, Source
from sim.window.keyboard import Keyboard


class Keys(Source):
    name = "keyboard"
    flags = ("interval",)
    device = "keys"

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        assert station and station.window
        return Feed(Keyboard(station.window, len(self.answers), self.paradigm.pacing))
