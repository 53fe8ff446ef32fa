"""Device interfaces and the values that cross them. Units are SI; x is ahead and y to the left."""

from typing import TYPE_CHECKING

from hardware._common.exports import lazy_exports

if TYPE_CHECKING:
    from hardware._common.errors import DeviceError, InputError, TwinWarning
    from hardware.contracts.dialogue import Answer, Evidence, Meaning, Pacing, Prompt
    from hardware.contracts.motion import Odometry, Pose, Twist
    from hardware.contracts.robots import RobotSpec
    from hardware.contracts.sensing import Frame, Scan
    from hardware.robots.catalogue import load_robot
    from hardware.safety.conformance import check_camera, check_drive, check_eeg_source, check_range_sensor

__all__ = [
    "Answer", "DeviceError", "Evidence", "Frame", "InputError", "Meaning", "Odometry", "Pacing", "Pose",
    "Prompt", "RobotSpec", "Scan", "TwinWarning", "Twist", "check_camera", "check_drive", "check_eeg_source",
    "check_range_sensor", "load_robot",
]  # fmt: skip

_CONTRACTS = [f"contracts.{name}" for name in ("motion", "dialogue", "sensing", "robots")]
if not TYPE_CHECKING:
    __getattr__, __dir__ = lazy_exports(
        __name__, __all__, ["_common.errors", *_CONTRACTS, "robots.catalogue", "safety.conformance"]
    )
