"""Device interfaces and the values that cross them. Units are SI; x is ahead and y to the left."""

from typing import TYPE_CHECKING

from hardware.exports import lazy_exports

if TYPE_CHECKING:
    from hardware.conformance import check_camera, check_drive, check_eeg_source, check_range_sensor
    from hardware.dialogue import Answer, Evidence, Meaning, Pacing, Prompt
    from hardware.errors import DeviceError, InputError, TwinWarning
    from hardware.motion import Twist
    from hardware.robots import RobotSpec
    from hardware.sensing import Frame, Scan

__all__ = [
    "Answer", "DeviceError", "Evidence", "Frame", "InputError", "Meaning", "Pacing", "Prompt", "RobotSpec",
    "Scan", "TwinWarning", "Twist", "check_camera", "check_drive", "check_eeg_source", "check_range_sensor",
]  # fmt: skip

__getattr__ = lazy_exports(
    __name__, __all__, ["errors", "motion", "dialogue", "sensing", "robots", "conformance"]
)
