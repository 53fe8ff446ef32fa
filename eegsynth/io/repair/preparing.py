"""What is done to sound contents before their events become trials."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from eegsynth.io.binary import graz
from eegsynth.io.contents import Contents
from eegsynth.io.repair.gaps import levelled
from eegsynth.io.repair.joins import bridged
from eegsynth.io.tasks import label_key
from hardware._common.errors import InputError, warn


def with_labels(found: Sequence[Contents]) -> list[Contents]:
    """Leave out the files that keep their classes secret, and refuse if no other is left."""
    lacks = [graz.missing_labels(contents.recording) for contents in found]
    if lacks and all(lacks):
        raise InputError(str(lacks[0]))
    for lack in filter(None, lacks):
        warn(f"left out a file: {' '.join(lack.split())}")
    return [contents for contents, lack in zip(found, lacks, strict=True) if not lack]


def prepared(contents: Contents, asked: Collection[str]) -> Contents:
    """Give a recording without steps at its joins, whose labels are spelt as the user `asked` for them."""
    contents = bridged(graz.with_conventions(contents))
    keys = {label_key(label) for label in asked}
    chosen = {
        label: spelling
        for label, spellings in contents.spellings.items()
        if (spelling := next((one for one in spellings if label_key(one) in keys), None))
    }
    chosen = chosen or {label: spellings[0] for label, spellings in contents.spellings.items()}
    if chosen:
        contents = contents.with_each_event(lambda e: replace(e, label=chosen.get(e.label, e.label)))
    return replace(contents, recording=levelled(contents.recording))
