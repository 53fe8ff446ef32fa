"""The binary messages of a record: ROS 2 types in CDR, which need no ROS.

CDR aligns each number to its own size, counted from the end of a header of four bytes. So does `struct` in
native mode, on the little-endian 64-bit machines that this package runs on.
"""

import math
import struct

import numpy as np

from hardware.contracts.eeg import EEGChunk
from hardware.contracts.motion import Pose
from hardware.contracts.sensing import Image, RangerSpec, Scan

_LITTLE_ENDIAN = b"\0\1\0\0"
_FIELDS = {
    "sensor_msgs/LaserScan": "std_msgs/Header header; float32 angle_min; float32 angle_max; "
    "float32 angle_increment; float32 time_increment; float32 scan_time; float32 range_min; "
    "float32 range_max; float32[] ranges; float32[] intensities",
    "sensor_msgs/Image": "std_msgs/Header header; uint32 height; uint32 width; string encoding; "
    "uint8 is_bigendian; uint32 step; uint8[] data",
    "tf2_msgs/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "bci_twin/EEG": "float64 start_s; uint32 channels; float64[] volts",
    "geometry_msgs/TransformStamped": "std_msgs/Header header; string child_frame_id; "
    "geometry_msgs/Transform transform",
    "geometry_msgs/Transform": "geometry_msgs/Vector3 translation; geometry_msgs/Quaternion rotation",
    "geometry_msgs/Vector3": "float64 x; float64 y; float64 z",
    "geometry_msgs/Quaternion": "float64 x; float64 y; float64 z; float64 w",
    "std_msgs/Header": "builtin_interfaces/Time stamp; string frame_id",
    "builtin_interfaces/Time": "int32 sec; uint32 nanosec",
}
TYPES = {
    "/scan": "sensor_msgs/LaserScan",
    "/rear_scan": "sensor_msgs/LaserScan",
    "/camera": "sensor_msgs/Image",
    "/tf": "tf2_msgs/TFMessage",
    "/eeg": "bci_twin/EEG",
}
_IMAGE, _EEG = struct.Struct("iII7sIII5sBII"), struct.Struct("dII")


def definition(name: str) -> bytes:
    """Give a type's `ros2msg` schema: its own fields, then those of each type that it holds."""
    names = [name]
    for outer in names:
        names += [inner for inner in _FIELDS if inner in _FIELDS[outer].replace("[]", "").split()]
    parts = [_FIELDS[name], *(f"{'=' * 80}; MSG: {inner}; {_FIELDS[inner]}" for inner in names[1:])]
    return "; ".join(parts).replace("; ", "\n").encode() + b"\n"


def pack_scan(stamp_ns: int, frame: bytes, scan: Scan) -> bytes:
    """The angles are the laser's own, since its frame has its heading."""
    spec, count = scan.sensor, len(scan.ranges_m)
    head = struct.pack(
        f"iII{len(frame) + 1}s7fI",
        *divmod(stamp_ns, 10**9),
        *(len(frame) + 1, frame),
        *(spec.angles_rad[0] - spec.heading_rad, spec.angles_rad[-1] - spec.heading_rad, spec.step_rad),
        *(0, 1 / spec.rate_hz, spec.min_m, spec.max_m, count),
    )
    ranges = scan.ranges_m.astype(np.float32)
    ranges[scan.ranges_m == spec.max_m] = np.inf
    valid = np.ones(count, np.float32) if scan.valid is None else scan.valid.astype(np.float32)
    return b"".join((_LITTLE_ENDIAN, head, ranges.data, struct.pack("I", count), valid.data))


def is_in_millimetres(scan: Scan) -> bool:
    """Tell whether `unpack_scan` would give these very ranges."""
    ranges_m = scan.ranges_m
    return bool(((np.rint(ranges_m * 1000) / 1000 == ranges_m) | (ranges_m == scan.sensor.max_m)).all())


def unpack_scan(data: bytes, spec: RangerSpec) -> Scan:
    count = len(spec.angles_rad)
    values = np.frombuffer(data, np.float32, offset=len(data) - 4 * (2 * count + 1))
    ranges_m = np.rint(values[:count].astype(float) * 1000) / 1000
    return Scan(np.where(np.isinf(ranges_m), spec.max_m, ranges_m), spec, values[count + 1 :] > 0)


def pack_image(stamp_ns: int, pixels: Image) -> bytes:
    height, width, _ = pixels.shape
    head = _IMAGE.pack(
        *divmod(stamp_ns, 10**9), 7, b"camera", height, width, 5, b"rgb8", 0, 3 * width, pixels.size
    )
    return _LITTLE_ENDIAN + head + pixels.tobytes()


def unpack_image(data: bytes) -> Image:
    height, width = _IMAGE.unpack_from(data, 4)[4:6]
    return np.frombuffer(data, np.uint8, offset=4 + _IMAGE.size).reshape(height, width, 3).copy()


def pack_eeg(chunk: EEGChunk) -> bytes:
    samples = np.asarray(chunk.samples, float)
    return _LITTLE_ENDIAN + _EEG.pack(chunk.start_s, len(samples), samples.size) + samples.tobytes()


def unpack_eeg(data: bytes) -> EEGChunk:
    start_s, n_channels, _ = _EEG.unpack_from(data, 4)
    return EEGChunk(np.frombuffer(data, float, offset=4 + _EEG.size).reshape(n_channels, -1), start_s)


def pack_transforms(stamp_ns: int, links: list[tuple[bytes, bytes, Pose, float]]) -> bytes:
    """Each link is a parent's name, its child's, and the child's pose and height in the parent."""
    layout, values = "I", list[object]([len(links)])
    for parent, child, pose, height_m in links:
        half_rad = pose.heading_rad / 2
        layout += f"iII{len(parent) + 1}sI{len(child) + 1}s7d"
        values += (*divmod(stamp_ns, 10**9), len(parent) + 1, parent, len(child) + 1, child)
        values += (pose.x_m, pose.y_m, height_m, 0, 0, math.sin(half_rad), math.cos(half_rad))
    return _LITTLE_ENDIAN + struct.pack(layout, *values)
