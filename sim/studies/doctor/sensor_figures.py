"""`doctor`'s measurement of a device's rate and age, and the lines of the robot file that follow from it."""

import math
import time
import tomllib
from collections.abc import Callable, Mapping
from statistics import mean, median
from typing import Any

from hardware._common.text import read_text
from hardware.contracts.devices import OLDEST_S, UNSTATED_DELAY_S
from hardware.contracts.robots import RobotSpec
from hardware.contracts.sensing import RangerSpec

Figures = Mapping[str, Any]

_POLL_S = 0.004
_SLOWER, _LATER_S = 0.9, 0.03  # what a few seconds on a busy computer cannot resolve
_LEAST_HZ, _MOST_SCANS_HZ, _MOST_POSES_HZ = 4.0, 200.0, 1000.0  # that a robot file takes


def measure(device: Any, poll: Callable[[Any], object], duration_s: float) -> dict[str, Any]:
    """Listen to a device, whose `poll` may give something with a stamp, and give the figures that it allows.

    `latency_ms` is the mean age of its newest data, and `delay_s` the median age on arrival.
    """
    arrivals, ages_s = getattr(device, "arrivals", None), []
    fresh_s: dict[float, float] = {}  # each stamp's age when it was first seen
    end_s = time.monotonic() + duration_s
    while time.monotonic() < end_s:
        time.sleep(_POLL_S)
        newest: Any = poll(device)
        if getattr(newest, "age_s", None) is not None:
            fresh_s.setdefault(newest.stamp_s, newest.age_s)
            ages_s.append(newest.age_s)
        elif arrivals:
            ages_s.append(arrivals.age_s())
    figures: dict[str, Any] = {"latency_ms": 1000 * mean(ages_s)} if ages_s else {}
    if len(fresh_s) > 2:
        figures["rate_hz"] = (len(fresh_s) - 1) / (max(fresh_s) - min(fresh_s))
        figures["delay_s"] = median(list(fresh_s.values())[1:])
    if arrivals:  # it misses none, however fast they come
        figures["rate_hz"] = arrivals.rate_hz()
    if hasattr(device, "no_echo_shown"):
        figures["no_echo_as"] = device.no_echo_shown
    if getattr(device, "hides_delay", False):
        figures["hides_delay"] = True
    return figures


def review(robot: RobotSpec, measured: Mapping[str, Figures]) -> tuple[bool, str, dict[str, list[str]]]:
    """Hold the robot file against the figures of each of its tables `wheels`, `laser` and `rear_laser`.

    Returns:
        Whether the file's own figures were met, a note on each that was not, and the lines for each table.
        A default that was not met gets a note, and is no fault.
    """
    written = _lowered(tomllib.loads(read_text(robot.file))) if robot.file else {}
    ok, notes, lines = True, [], {}
    for table, figures in measured.items():
        if "delay_s" not in figures or not (rate_hz := round(figures["rate_hz"], 1)):
            continue
        if figures.get("hides_delay"):
            notes.append(
                f"[{table}] stamps its scans as it publishes them, so {UNSTATED_DELAY_S:g} s of delay is "
                "assumed. Set delay_s if you know it."
            )
        if rate_hz < _LEAST_HZ:
            ok = False
            notes.append(f"[{table}] runs at {rate_hz:g} Hz. Raise that to 5 Hz or more in its driver.")
            continue
        part = robot if table == "wheels" else _laser(robot, table)
        keys = _keys(part, rate_hz, figures)
        lines[table] = [_line(key, found) for key, found in keys.items()]
        for key, found in keys.items():
            if _is_worse(key, found, stated := getattr(part, key)):
                is_written = key in _lowered(written.get(table, {}))
                ok &= not is_written
                verb = "promises" if is_written else "defaults to"
                notes.append(f"[{table}] {verb} {_line(key, stated)}, but {found} was measured.")
    return ok, " ".join(notes), lines


def _keys(part: RobotSpec | RangerSpec, rate_hz: float, figures: Figures) -> dict[str, float | str]:
    """A longer delay that the file states is kept, since stamps may not show all of it."""
    if isinstance(part, RobotSpec):
        return {"odometry_hz": min(rate_hz, _MOST_POSES_HZ)}
    most_s = math.floor(100 * (OLDEST_S - 1 / rate_hz)) / 100
    keys: dict[str, float | str] = {
        "rate_hz": min(rate_hz, _MOST_SCANS_HZ),
        "delay_s": min(max(round(figures["delay_s"], 2), part.delay_s), most_s),
    }
    if figures.get("hides_delay"):
        del keys["delay_s"]
    if no_echo_as := figures.get("no_echo_as") or part.no_echo_as:
        keys["no_echo_as"] = no_echo_as
    return keys


def _is_worse(key: str, found: float | str, stated: Any) -> bool:
    if isinstance(found, str):
        return stated not in (None, found)
    return bool(found > stated + _LATER_S if key == "delay_s" else found < _SLOWER * stated)


def _line(key: str, value: float | str) -> str:
    return f'{key} = "{value}"' if isinstance(value, str) else f"{key} = {value:g}"


def _lowered(table: Mapping[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in table.items()}


def _laser(robot: RobotSpec, table: str) -> RangerSpec:
    laser = robot.rear_ranger if table == "rear_laser" else robot.ranger
    assert laser
    return laser
