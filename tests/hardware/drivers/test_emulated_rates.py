"""The serial emulators with a slow laser and slow odometry, read off the wire."""

import sys
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
import serial

from hardware.contracts.motion import Twist
from hardware.contracts.robots import WHEELCHAIR
from hardware.emulators.hokuyo import HokuyoEmulator
from hardware.emulators.whill import WhillEmulator

pytestmark = [
    pytest.mark.skipif(sys.platform == "win32", reason="needs pseudo-terminals"),
    pytest.mark.rerun_on_stall,
]


def test_a_hokuyo_states_its_speed_and_stamps_a_scan_when_it_was_taken():
    spec = replace(WHEELCHAIR.ranger, rate_hz=5.0, delay_s=0.3)
    with closing(HokuyoEmulator(spec)) as laser, serial.Serial(laser.port, timeout=2) as port:
        port.write(b"SCIP2.0\nBM\nPP\nGD0384038401\nII\n")
        _, _, parameters, scan, state = (port.read_until(b"\n\n") for _ in range(5))
    taken_ms = np.polyval([code - 0x30 for code in scan.split(b"\n")[2][:4]], 64)
    now_ms = int(state.partition(b"TIME:")[2][:6], 16)
    assert b"SCAN:300;" in parameters and 299 <= (now_ms - taken_ms) % 2**24 < 400


def test_a_whill_with_slow_odometry_reports_each_pose_once():
    with closing(WhillEmulator(odometry_hz=5)) as chair, serial.Serial(chair.port, timeout=2) as port:
        port.write(bytes.fromhex("AF 06 00 01 00 64 00 CC"))  # data set 1, every 100 ms
        port.read(33)
        port.timeout = 0.15
        assert not port.read(33)
        chair.feed(Twist(0.5))
        left_mrad = int.from_bytes(port.read(33)[22:24], signed=True)
    assert left_mrad == round(1000 * 0.5 / 5 / 0.1325)
