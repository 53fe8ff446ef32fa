"""The `emulate` command."""

import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from sim.cli import flags
from sim.cli.output import print_json, say
from sim.settings.run import RunSettings

_FAULT_HELP = (
    "DEVICE:KIND@SECONDS after the robot first moves (repeatable). Devices: drive, ranger, camera, eeg. "
    "Kinds: unplug, silence, garbage, nan; ranger:blind, eeg:railed, drive:stalled, drive:joystick."
)


@flags.of(
    RunSettings,
    "world robot controller eeg subject decoder tasks channels events sfreq errp pilot start goal seed",
)
def emulate(
    rig_out: Annotated[
        Path, flags.flag("Where to write the rig file (default emulated-rig.toml).", "FILE")
    ] = Path("emulated-rig.toml"),
    fault: Annotated[list[str] | None, flags.flag(_FAULT_HELP, "FAULT")] = None,
    ros: Annotated[
        bool, flags.flag("Serve the robot as a ROS 2 node, and publish the decisions.", None, "--ros")
    ] = False,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Serve the simulator over the real wire protocols until Ctrl-C, then print the truth as JSON."""
    from sim.loop.experiment import Experiment
    from sim.settings.checking import check_settings
    from sim.studies.emulate.emulation import Emulation, Fault, check_replaceable

    check_replaceable(rig_out)
    faults = [Fault.parse(text) for text in fault or ()]
    stop = threading.Event()
    with closing(Emulation(Experiment(check_settings(settings)), faults, ros=ros)) as emulation:
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        emulation.write_rig(rig_out)
        say(f"Ready. In another terminal: bci-twin run --backend real --rig {rig_out}")
        emulation.serve(stop)
        print_json(emulation.truth())
