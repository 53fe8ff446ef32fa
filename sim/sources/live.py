"""A real person: `--eeg lsl` under an amplifier, and `--eeg keyboard` at the arrow keys."""

from agents.decoding.decoder import Decoder
from hardware._common.errors import InputError
from hardware._common.wording import setting
from sim.live.station import Station
from sim.pilot.body import Rider
from sim.sources.contract import Feed, Source
from sim.sources.sampled import DECODER_FLAGS, Sampled
from sim.window.keyboard import Keyboard


class Lsl(Sampled):
    name = "lsl"
    flags = (*DECODER_FLAGS, "unit", "interval")
    device = "amplifier"

    def calibrate(self) -> Decoder:
        raise InputError(
            f"{setting('eeg', 'lsl')} needs a decoder calibrated for the person.\nMake one with `bci-twin "
            f"calibrate --eeg lsl --save FILE`, and give it as {setting('model', 'FILE')}."
        )

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        assert station and station.eeg
        decoding = self.paradigm.decoding(station.eeg, self.decoder)
        return Feed(decoding, decoding)


class Keys(Source):
    name = "keyboard"
    flags = ("interval",)
    device = "keys"

    def feed(self, seed: int, rider: Rider, station: Station | None) -> Feed:
        assert station and station.window
        return Feed(Keyboard(station.window, len(self.answers), self.paradigm.pacing))
