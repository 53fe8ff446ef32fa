"""Control scores: how well the same decoder does on channels where the task should not show."""

from collections.abc import Sequence

from agents.decoding.calibration.fit import calibrate
from agents.decoding.decoder import Decoder
from agents.decoding.scores import SIGNIFICANCE, Scores
from eegsynth.io.events.classes import rest_is_cued
from eegsynth.io.repair.harmonise import common_channels, harmonise
from eegsynth.io.tasks import REST
from hardware._common.errors import InputError, noting_warnings, warn
from hardware.contracts.eeg import Recording
from hardware.contracts.lights import lights_in
from sim.settings.nulls import SITES, sites_among

_CAUSES = {
    "eyes": "It may be reading eye movements",
    "visual": "It may be reading the response to the screen, or where the person looks",
}
NEAR = 0.75
"""A control comes near with this share of the decoder's lead over chance."""


def control_scores(decoder: Decoder, recordings: Sequence[Recording]) -> dict[str, float | None]:
    """Give each control's held-out accuracy, or None where the cap has under two of its channels.

    Lights have no control: where the person looks is the very thing to read.
    """
    own, found = decoder.scores, dict[str, float | None].fromkeys(SITES)
    if lights_in(decoder.classes):
        return found
    for name in SITES:
        channels = sites_among(name, common_channels(recordings))
        if not channels or (scores := _scores(decoder, recordings, channels)) is None:
            continue
        found[name] = scores.accuracy
        if scores.p_value <= SIGNIFICANCE and scores.accuracy - own.chance >= NEAR * (
            own.accuracy - own.chance
        ):
            warn(
                f"the {name} control ({', '.join(channels)} alone) scores {scores.accuracy:.2f}, against "
                f'{own.accuracy:.2f} for decoder "{decoder.name}" (chance {own.chance:.2f}). {_CAUSES[name]}.'
            )
    if REST in decoder.classes and not rest_is_cued(recordings):
        warn(
            "rest serves as a class, but it is not cued at random among the tasks. A decoder can tell it "
            "from them by the response to their cues, which no rider will have. `compare` tests for that."
        )
    return found


def _scores(decoder: Decoder, recordings: Sequence[Recording], channels: Sequence[str]) -> Scores | None:
    """A control that is weak is no news, and one that cannot be fitted has no score."""
    with noting_warnings(shown=False):
        try:
            alone = harmonise(recordings, channels=channels, sfreq=decoder.sfreq)
            return calibrate(
                decoder.method, alone, decoder.classes, decoder.pacing, decoder.signal_path
            ).scores
        except InputError:
            return None
