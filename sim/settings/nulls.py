"""The nulls: drives in which something other than the person's task would have to steer."""

from collections.abc import Sequence
from typing import Literal, TypeAlias

Null: TypeAlias = Literal["sham", "shuffled", "visual", "eyes"]

NULLS: dict[Null, str] = {
    "sham": "the brain does tasks at random, whatever the pilot wants",
    "shuffled": "the trials' labels are shuffled",
    "visual": "the decoder reads occipital channels alone",
    "eyes": "the decoder reads the channels around the eyes alone",
}
TITLES = {"sham": "sham", "shuffled": "shuffled labels", "visual": "visual channels", "eyes": "eye channels"}
SITES = {
    "eyes": ("Fp1", "Fpz", "Fp2", "AF7", "AF8", "F7", "F8"),
    "visual": ("PO7", "POz", "PO8", "O1", "Oz", "O2"),
}
FEWEST_SITES = 2


def sites_among(null: str, channels: Sequence[str]) -> tuple[str, ...]:
    """Give a null's sites that the cap has, or none if they are too few to decode."""
    found = tuple(site for site in SITES[null] if site in channels)
    return found if len(found) >= FEWEST_SITES else ()
