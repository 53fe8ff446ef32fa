"""The commands for a rig: `doctor` and `emulate`."""

import signal
import threading
from contextlib import closing
from pathlib import Path
from typing import Annotated, Any

from hardware._common.errors import DeviceError, InputError
from sim.cli import flags
from sim.cli.output import print_json, print_table, say, working
from sim.settings.run import RunSettings

_STATES = {True: "ok", False: "FAULT", None: "absent"}
_PAVING_HELP = (
    "Learn the colours of paving and floor from a picture, or from the rig's with the word camera. "
    "Repeat it to try them on further pictures."
)
_SPOT_HELP = "A spot of paving, as shares of the picture's width and height (default: up its middle)."


@flags.of(RunSettings, "rig trust yes")
def doctor(
    move: Annotated[
        bool, flags.flag("Also check the drive: the robot moves ahead, then turns.", None, "--move")
    ] = False,
    paving: Annotated[list[str] | None, flags.flag(_PAVING_HELP, "PICTURE")] = None,
    paving_at: Annotated[str | None, flags.flag(_SPOT_HELP, "X,Y")] = None,
    out: Annotated[
        Path | None, flags.flag("Where --paving draws what it finds (default paving-found.png).", "FILE")
    ] = None,
    as_json: flags.Json = False,
    **settings: Any,
) -> None:
    """Check the installation and, with --rig, each device."""
    from hardware.rig import read_rig
    from sim.live.station import confirm_motion
    from sim.settings.trust import check_drivers
    from sim.studies.doctor import health
    from sim.studies.doctor.paving_check import check_paving

    rig = settings.get("rig")
    if move and not rig:
        raise InputError("--move needs --rig, which names the drive.")
    if (paving_at or out) and not paving:
        raise InputError("--paving-at and --out go with --paving, which names the picture.")
    table = read_rig(Path(rig)) if rig else None
    if rig and table:
        check_drivers(rig, table, settings.get("trust", ()))
    learnt = [check_paving(paving, table, paving_at, out or Path("paving-found.png"))] if paving else []
    if table and table.robot and move and not settings.get("yes"):
        confirm_motion(table.robot_spec())
    devices = health.devices(table, move=move) if table else iter(())
    with working("Checking"):
        installed = list(health.installation())
        findings = [*installed, *devices, *learnt]
    faults = [finding for finding in findings if finding.ok is False]
    if as_json:
        checks = [{"name": one.name, "ok": one.ok, "note": one.note} | one.figures for one in findings]
        print_json({"ok": not faults, "checks": checks})
    else:
        rows = [
            [one.name, _STATES[one.ok], one.figures.get("rate_hz"), one.figures.get("latency_ms"), one.note]
            for one in findings
        ]
        print_table(["check", "state", "rate Hz", "latency ms", "note"], rows)
        for channels in (one.figures["channels"] for one in findings if "channels" in one.figures):
            print_table(
                ["channel", "RMS uV", "mains uV", "signal"],
                [[name, *one.values()] for name, one in channels.items()],
            )
        for one in findings:
            for name, lines in one.figures.get("lines", {}).items():
                print(f"For the robot file's [{name}]:", *lines, sep="\n")
        for one in learnt:
            print(f"For the rig's [camera]:\n{one.figures['rig_line']}")
    if faults:
        kind = InputError if faults[0] in [*installed, *learnt] else DeviceError
        raise kind("\n".join(f"{fault.name}: {fault.note}" for fault in faults))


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
