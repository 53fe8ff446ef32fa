"""A stored drive through a decoder and a controller, with nothing of what they do fed back.

The interface is given the prompts and the flashes that the person saw, and the decoder the same chunks of EEG
at the same moments. The controller gets the stored senses, with the new decisions in place of the old.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from agents.contract import Command, Controller
from agents.control.catalogue import CONTROLLERS, ControllerKind
from agents.control.copilot import dialogue_for
from agents.decoding.decoder import Decoder
from agents.interface import Interface
from agents.plugins import OBJECT
from hardware._common.errors import InputError, warn
from hardware._common.wording import pasted, setting
from hardware.contracts.dialogue import Evidence, Flash, KeyPress, Screen
from hardware.contracts.eeg import EEGChunk
from sim.calibration.saved import saved_decoder
from sim.envs.codec import Codec
from sim.loop.resolution import resolve
from sim.paradigms.catalogue import paradigm_for
from sim.records.messages import EEGHeader
from sim.records.playback import Period, Playback
from sim.settings.commands import ReplayArguments
from sim.settings.resolved import Settings
from sim.settings.run import RunSettings


class _StoredDevices:
    """The `EEGSource` and the `Display` of the period that is being replayed."""

    period: Period

    def __init__(self, eeg: EEGHeader) -> None:
        self.channels, self.sfreq = eeg.channels, eeg.sfreq

    def read(self) -> EEGChunk:
        return self.period.chunk or EEGChunk(np.empty((len(self.channels), 0)), self.period.senses.time_s)

    def events(self) -> Sequence[Flash | KeyPress]:
        return self.period.events

    def show(self, screen: Screen) -> None:
        """Nobody is looking."""


class Rerun:
    """Building it refuses whatever does not fit the record. It can be iterated over once.

    Attributes:
        decoder: None for a drive without EEG, whose stored decisions go to the controller.
        model: The saved decoder that was given in place of the drive's own, as it was written.
    """

    def __init__(self, record: Playback, asked: ReplayArguments) -> None:
        self.record = record
        self._header = header = record.header
        self._setup = header.setup
        settings = self._settings(asked)
        self.decoder: Decoder | None = None
        self.model = None if asked.model is None else str(settings.written["model"])
        self._decoding: tuple[_StoredDevices, Interface] | None = None
        if header.eeg:
            self._decoding = self._decode(settings, header.eeg, is_other=asked.model is not None)
        kind = settings.controller or CONTROLLERS[header.controller]
        self.controller_name = kind.name
        self._controller = self._control(kind)

    def __iter__(self) -> Iterator[tuple[Period, Evidence | None, Command | None]]:
        """Give each stored period, with the new decision and the new command."""
        setup = self._setup
        codec = Codec(setup.robot, len(setup.classes), camera=self._header.has_pictures)
        for index, period in enumerate(self.record):
            senses, command = period.senses, None
            if self._decoding and index:
                devices, interface = self._decoding
                devices.period = period
                senses = replace(senses, evidence=interface.listen(senses.time_s))
            if period.command:
                command = codec.as_acted(self._controller.step(codec.as_observed(senses)))
                if self._decoding:
                    self._decoding[1].present(period.command.prompt, senses.time_s)
            yield period, senses.evidence, command

    def _settings(self, asked: ReplayArguments) -> Settings:
        """Of the names in the record, only those of built-in parts are ever looked up."""
        header, path = self._header, self.record.path
        if asked.controller is None and header.controller not in CONTROLLERS:
            remedy = (
                "From Python, give that object as controller=."
                if header.controller.startswith(OBJECT)
                else f"If you trust it, add {pasted('controller', header.controller)}."
            )
            raise InputError(
                f'{path} was driven by "{header.controller}", which a record neither holds nor loads.\n'
                f"{remedy}",
                setting="controller",
            )
        if header.eeg is None and (given := [name for name in ("model", "decoder") if name in vars(asked)]):
            raise InputError(
                f"{path} holds no EEG to decode, since it was driven with {setting('eeg', header.source)}.\n"
                f"Leave out {setting(given[0])}.",
                setting=given[0],
            )
        model = asked.model or (header.eeg and path.with_name(header.eeg.decoder_file))
        named = {"model": model, "decoder": asked.decoder, "controller": asked.controller}
        return resolve(RunSettings(robot=header.setup.robot.kind, **named, **header.options.model_dump()))

    def _decode(
        self, settings: Settings, eeg: EEGHeader, *, is_other: bool
    ) -> tuple[_StoredDevices, Interface]:
        header, setup = self._header, self._setup
        self.decoder = decoder = saved_decoder(settings, header.pacing)
        assert decoder
        paradigm = paradigm_for(header.controller, header.pacing, settings)(
            settings, settings.usual, setup.robot
        )
        if paradigm.answers(decoder.classes) != setup.classes:
            raise InputError(
                f"{settings.written['model']} decodes {', '.join(decoder.classes)}, and the person was "
                f"asked for {', '.join(setup.classes)}.\n"
                f"Calibrate with {setting('tasks', ','.join(setup.classes))}.",
                setting="model",
            )
        if is_other:
            outcomes = decoder.scores.outcomes.copy() if decoder.classes == setup.classes else setup.outcomes
            self._setup = replace(setup, outcomes=outcomes, likelihoods=decoder.likelihoods)
            if settings.errp:
                warn("the error potentials in this EEG respond to the commands that were shown in the drive.")
        devices = _StoredDevices(eeg)
        decoding = paradigm.decoding(devices, decoder)
        return devices, paradigm.interface(header.seed, decoding, devices, None, setup.classes)

    def _control(self, kind: ControllerKind) -> Controller:
        header, setup = self._header, self._setup
        is_same = kind.name == header.controller
        dialogue: str | None = header.options.dialogue if is_same else None
        if is_same and kind.name == "copilot" and dialogue in (None, "auto"):
            dialogue = dialogue_for(
                header.setup
            )  # the questions that the person answered, whatever the model
        kind = kind.for_robot(
            setup.robot,
            time_constant_s=header.options.time_constant if is_same else None,
            dialogue="p300" if kind.name == "copilot" and header.pacing.flashes else dialogue,
        )
        if problem := kind.refusal(setup.robot, setup.classes):
            raise InputError(problem.partition("\n")[0], setting="controller")
        controller = kind.build(setup)
        if controller.pacing is not header.pacing:
            raise InputError(
                f'controller "{kind.name}" is {controller.pacing}, and the person\'s decisions in this drive '
                f"were {header.pacing}.\nGive a {header.pacing} controller.",
                setting="controller",
            )
        if getattr(controller, "uses_camera", None) and setup.robot.camera and not header.has_pictures:
            raise InputError(
                f'controller "{kind.name}" needs pictures, and the record has none, since '
                f'"{header.controller}" used none.\nGive a controller without a camera.',
                setting="controller",
            )
        return controller
