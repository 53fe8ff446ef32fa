"""Each serial driver against its emulator, and each emulator against a client that we did not write."""

import math
import os
import time
from contextlib import ExitStack, closing
from dataclasses import replace

import numpy as np
import pytest
import serial

from hardware._common.errors import DeviceError, InputError
from hardware.contracts.motion import Twist
from hardware.contracts.robots import KHEPERA, WHEELCHAIR
from hardware.contracts.sensing import infrared_counts
from hardware.drivers.serial.hokuyo import Hokuyo
from hardware.drivers.serial.khepera import Khepera
from hardware.drivers.serial.whill import Whill
from hardware.drivers.stamps import Arrivals
from hardware.emulators.hokuyo import HokuyoEmulator
from hardware.emulators.khepera import KheperaEmulator
from hardware.emulators.whill import WhillEmulator

termios = pytest.importorskip("termios")

DEVICES = {
    "Hokuyo": (HokuyoEmulator, lambda port: Hokuyo(port, WHEELCHAIR.ranger)),
    "Khepera": (KheperaEmulator, lambda port: Khepera(port, KHEPERA)),
    "WHILL": (WhillEmulator, lambda port: Whill(port, WHEELCHAIR)),
}
DRIVES = ["Khepera", "WHILL"]
RANGES_MM = np.arange(682) * 8
COUNTS = np.array([1000, 450, 275, 190, 150, 125, 1023, 110])
AHEAD = Twist(0.016, 0.0)


@pytest.fixture
def keep():
    with ExitStack() as stack:
        yield lambda thing: stack.enter_context(closing(thing))


@pytest.fixture
def connect(keep):
    def connect(name):
        emulator = keep(DEVICES[name][0]())
        return emulator, keep(DEVICES[name][1](emulator.port))

    return connect


def poll(driver):
    return driver.read() if isinstance(driver, Hokuyo) else driver.velocity()


def stopped(emulator):
    return emulator.commands[-1][1] == Twist()


def moving(emulator):
    return emulator.commands and not stopped(emulator)


def test_arrivals_count_items_a_second_and_forget_old_ones():
    now = [0.0]
    arrivals = Arrivals(lambda: now[0])
    for now[0] in np.arange(50) / 10:
        arrivals.note(12)
    assert arrivals.rate_hz() == pytest.approx(120)
    now[0] += 4
    assert (arrivals.age_s(), arrivals.rate_hz()) == (pytest.approx(4), 0)


@pytest.mark.parametrize(
    ("name", "baud", "two_stop_bits"),
    [("Hokuyo", 115200, False), ("Khepera", 38400, True), ("WHILL", 38400, True)],
)
def test_port_has_the_devices_settings(connect, name, baud, two_stop_bits):
    terminal = os.open(connect(name)[0].port, os.O_RDONLY | os.O_NOCTTY)
    _, _, flags, _, _, speed, _ = termios.tcgetattr(terminal)
    os.close(terminal)
    assert speed == getattr(termios, f"B{baud}")
    assert bool(flags & termios.CSTOPB) == two_stop_bits


@pytest.mark.parametrize("name", DEVICES)
def test_absent_or_mute_device_is_named_and_its_port_is_freed(name, keep, tmp_path, monkeypatch):
    monkeypatch.setattr("hardware.drivers.serial.link.CONNECT_S", 0.1)
    with pytest.raises(DeviceError, match=f"{name}.*absent.*cannot be opened"):
        DEVICES[name][1](str(tmp_path / "absent"))
    emulator = keep(DEVICES[name][0]())
    emulator.inject("silence")
    with pytest.raises(DeviceError, match=f"{name}.*{emulator.port} sent no"):
        DEVICES[name][1](emulator.port)
    serial.Serial(emulator.port, exclusive=True).close()


@pytest.mark.parametrize("name", DEVICES)
def test_clients_take_turns(connect, keep, name):
    emulator, first = connect(name)
    with pytest.raises(DeviceError, match="Another program"):
        DEVICES[name][1](emulator.port)
    first.close()
    first.close()
    with pytest.raises(DeviceError, match="is closed"):
        poll(first)
    poll(keep(DEVICES[name][1](emulator.port)))


@pytest.mark.parametrize("name", DEVICES)
@pytest.mark.parametrize(
    ("fault", "cause"), [("unplug", "lost"), ("silence", "silent"), ("garbage", "corrupt")]
)
def test_fault_is_raised_and_the_robot_is_stopped(connect, name, fault, cause, eventually):
    emulator, driver = connect(name)
    if name in DRIVES:
        driver.command(AHEAD)
        eventually(lambda: moving(emulator))
    emulator.inject(fault)
    with pytest.raises(DeviceError, match=f"{name}.*{cause}"):
        eventually(lambda: poll(driver) is None)
    if name in DRIVES and fault != "unplug":
        eventually(lambda: stopped(emulator))
        with pytest.raises(DeviceError):
            driver.command(AHEAD)
        emulator.commands.clear()
        driver.command(Twist())
        eventually(lambda: emulator.commands and stopped(emulator))


@pytest.mark.parametrize("name", DRIVES)
def test_drive_refuses_nan_and_stops_on_close(connect, name, eventually):
    emulator, driver = connect(name)
    with pytest.raises(InputError, match="finite"):
        driver.command(Twist(0.0, math.nan))
    driver.command(AHEAD)
    eventually(lambda: moving(emulator))
    driver.close()
    eventually(lambda: stopped(emulator))


@pytest.mark.parametrize(("name", "twist"), [("Khepera", Twist(0.019, -0.3)), ("WHILL", Twist(0.5, 0.4))])
def test_odometry_sums_to_the_motion_fed(connect, name, twist, eventually):
    emulator, driver = connect(name)
    total = np.zeros(2)

    def arrived(periods):
        velocity = driver.velocity()
        total[:] += velocity.forward_m_s, velocity.turn_rad_s
        return total / periods == pytest.approx([twist.forward_m_s, twist.turn_rad_s], rel=0.02)

    for periods in range(5, 25, 5):  # far enough for the chair's wheel angles to wrap
        for _ in range(5):
            emulator.feed(twist, *[COUNTS][: name == "Khepera"])
        eventually(lambda periods=periods: arrived(periods))
    eventually(lambda: driver.odometry().pose.heading_rad == pytest.approx(2 * twist.turn_rad_s, rel=0.02))
    pose, radius_m = driver.odometry().pose, twist.forward_m_s / twist.turn_rad_s
    assert math.hypot(pose.x_m, pose.y_m - radius_m) == pytest.approx(abs(radius_m), rel=0.05)


@pytest.mark.parametrize("tcp", [False, True])
def test_laser_gives_the_scan_fed_and_is_off_after_close(keep, tcp, eventually):
    emulator = keep(HokuyoEmulator(tcp=tcp))
    emulator.feed(RANGES_MM)
    laser = keep(Hokuyo(emulator.port, WHEELCHAIR.ranger))
    np.testing.assert_allclose(laser.read().ranges_m, np.where(RANGES_MM < 20, 5.6, RANGES_MM / 1000))
    assert "URG-04LX" in laser.identity
    laser.close()
    eventually(lambda: not emulator.laser_on)


@pytest.mark.parametrize(("delay_s", "least_s"), [(0.0, 682 / 1024 / 10), (0.2, 0.2)])
def test_a_scan_keeps_its_stamp_and_is_at_least_a_sweep_or_its_delay_old(keep, delay_s, least_s):
    laser = keep(Hokuyo(keep(HokuyoEmulator()).port, replace(WHEELCHAIR.ranger, delay_s=delay_s)))
    scans = [time.sleep(0.01) or laser.read() for _ in range(30)]
    assert 1 < len({scan.stamp_s for scan in scans}) < 15
    assert least_s <= min(scan.age_s for scan in scans) < least_s + 0.05


def test_a_laser_whose_scans_fall_behind_its_clock_is_a_fault(connect, monkeypatch, eventually):
    emulator, laser = connect("Hokuyo")
    first_s = laser.read().stamp_s
    eventually(lambda: laser.read().stamp_s > first_s + 0.5)
    frozen_ms = round(1000 * laser.read().stamp_s) + 200
    monkeypatch.setattr(emulator, "_time_ms", lambda at_s: frozen_ms)
    with pytest.raises(DeviceError, match="s old"):
        eventually(lambda: laser.read() is None)


def test_laser_left_streaming_to_nobody_can_be_joined(keep, eventually):
    emulator = keep(HokuyoEmulator())
    with serial.Serial(emulator.port) as port:
        port.write(b"SCIP2.0\nMD0044072501000\n")
    eventually(lambda: emulator.laser_on)
    time.sleep(0.1)
    for _ in range(100):
        emulator.feed(RANGES_MM)
    assert keep(Hokuyo(emulator.port, WHEELCHAIR.ranger)).read().ranges_m[100] == pytest.approx(0.8)


def test_laser_refuses_beams_that_it_does_not_have(keep):
    with pytest.raises(DeviceError, match="8 beams"):
        Hokuyo(keep(HokuyoEmulator()).port, KHEPERA.ranger)


def test_laser_emulator_follows_the_transcript(keep):
    port = keep(serial.Serial(keep(HokuyoEmulator()).port, timeout=2))
    for request, status in [
        (b"QT", b"E"),
        (b"SCIP2.0", b"0"),
        (b"SCIP2.0", b"0Ee"),
        (b"GD0044072501", b"10Q"),
        (b"BM;tag", b"00P"),
        (b"BM", b"02R"),
        (b"GDx044072501", b"01Q"),
        (b"GD0044076901", b"04T"),
        (b"GD0044004301", b"05U"),
        (b"MD00440725010x0", b"07W"),
        (b"GD0044", b"0Cc"),
        (b"SS115200", b"00P"),
        (b"HS0", b"00P"),
        (b"RS", b"00P"),
        (b"GS0044072501", b"10Q"),
    ]:
        port.write(request + b"\n")
        assert port.read_until(b"\n\n") == request + b"\n" + status + b"\n\n"


def test_hokuyolx_reads_the_laser_emulator(keep, eventually):
    hokuyolx = pytest.importorskip("hokuyolx")
    emulator = keep(HokuyoEmulator(tcp=True))
    emulator.feed(RANGES_MM)
    with serial.serial_for_url(emulator.port, timeout=2) as port:  # hokuyolx cannot leave SCIP 1.1
        port.write(b"SCIP2.0\n")
        port.read_until(b"\n\n")
    address = ("127.0.0.1", int(emulator.port.rpartition(":")[2]))
    client = keep(hokuyolx.HokuyoLX(addr=address, tsync=False, convert_time=False))
    assert client.version()["PROT"] == "SCIP 2.0"
    assert client.sensor_state()["LASR"] == "ON"
    np.testing.assert_array_equal(client.get_dist()[1], RANGES_MM)
    assert client.get_dist(44, 51, 2)[1].tolist() == [0, 24, 32, 48]
    scans = list(client.iter_dist(scans=2))
    assert [remaining for *_, remaining in scans] == [1, 0]
    np.testing.assert_array_equal(scans[1][0], RANGES_MM)
    eventually(lambda: not emulator.laser_on)


def test_khepera_emulator_follows_the_transcript(keep):
    emulator = keep(KheperaEmulator())
    port = keep(serial.Serial(emulator.port, timeout=2))

    def ask(request):
        port.write(request)
        return port.readline()

    assert ask(b"B\r") == b"b,5.02,5.01\r\n"
    assert ask(b"D,5,-5\n") == b"d\r\n"
    assert abs(emulator.twist.turn_rad_s) < 1.538  # the mean includes the time at rest
    spin = emulator.twist
    assert (spin.forward_m_s, spin.turn_rad_s) == (0, pytest.approx(-1.54, abs=0.005))
    for _ in range(10):
        emulator.feed(spin, COUNTS)
    assert ask(b"H\n") == b"h,500,-500\r\n"
    assert ask(b"E\n") == b"e,5,-5\r\n"
    assert ask(b"G,1,-2\nH\n") + port.readline() == b"g\r\nh,1,-2\r\n"
    assert ask(b"N\n") == b"n,1000,450,275,190,150,125,1023,110\r\n"
    assert (ask(b"L,1,2\n"), emulator.leds) == (b"l\r\n", (False, True))
    assert ask(b"D,128,0\n") == ask(b"Q\n") == b"z,Protocol error\r\n"


def test_khepera_speed_is_right_on_average(connect, eventually):
    emulator, robot = connect("Khepera")
    emulator.commands.clear()
    for _ in range(40):
        robot.command(Twist(0.019, 0.1))
    eventually(lambda: len(emulator.commands) == 40)
    sent = [(twist.forward_m_s, twist.turn_rad_s) for _, twist in emulator.commands]
    assert np.mean(sent, axis=0) == pytest.approx([0.019, 0.1], rel=0.02)


def test_khepera_senses_and_lights(connect, eventually):
    emulator, robot = connect("Khepera")
    emulator.feed(Twist(), COUNTS)
    eventually(lambda: np.allclose(infrared_counts(robot.read().ranges_m), COUNTS))
    for index in (0, 1, None):
        robot.light(index)
        eventually(lambda index=index: emulator.leds == (index == 0, index == 1))


def test_vendors_client_drives_the_wheelchair_emulator(keep, eventually):
    whill = pytest.importorskip("whill")
    emulator = keep(WhillEmulator())
    client = whill.ComWHILL(emulator.port, timeout=1)
    keep(client.com)
    client.send_power_on()
    client.send_velocity(450, -223)
    eventually(lambda: emulator.commands)
    twist = emulator.commands[-1][1]
    assert (twist.forward_m_s, twist.turn_rad_s) == pytest.approx((0.5, 0.5), abs=0.001)
    assert not emulator.rider_has_joystick
    eventually(lambda: emulator.twist == Twist())
    emulator.feed(Twist(0.5, 0.0))
    client.start_data_stream(20)
    eventually(lambda: client.refresh() and client.seq_data_set_1)
    assert client.left_motor["angle"] == -client.right_motor["angle"] == pytest.approx(0.377)
    assert client.left_motor["speed"] == pytest.approx(1.8)
    client.set_speed_profile(4, 30, 16, 82, 20, 16, 64, 15, 56, 72)
    client.start_data_stream(20, 0, 4)
    eventually(lambda: client.refresh() and client.speed_profile[4]["forward_speed"] == 30)
    client.release_joystick()
    eventually(lambda: emulator.rider_has_joystick)


def test_rider_loses_the_joystick_only_between_first_command_and_close(connect, eventually):
    emulator, chair = connect("WHILL")
    assert emulator.rider_has_joystick
    chair.command(Twist())
    eventually(lambda: not emulator.rider_has_joystick)
    chair.close()
    eventually(lambda: emulator.rider_has_joystick)


def test_wheelchair_ramps_up_and_stops_at_once_when_commands_cease(connect, eventually):
    emulator, chair = connect("WHILL")
    chair.command(Twist(0.5, 0.0))
    eventually(lambda: emulator.commands and stopped(emulator))
    speeds = [twist.forward_m_s for _, twist in emulator.commands]
    assert len(speeds) > 2
    assert all(0 < step <= 0.102 for step in np.diff([0, *speeds[:-1]]))


def test_wheelchair_error_code_is_a_fault(connect, eventually):
    emulator, chair = connect("WHILL")
    emulator.error_code = 7
    with pytest.raises(DeviceError, match="error 7"):
        eventually(lambda: chair.velocity() is None)


def test_the_rider_takes_over_with_the_joystick_until_the_next_start(connect, eventually):
    chair, whill = connect("WHILL")
    whill.command(AHEAD)
    eventually(lambda: moving(chair))
    chair.stick = (0, -40)
    eventually(lambda: chair.rider_has_joystick)
    chair.stick = (0, 0)
    whill.command(Twist())
    with pytest.raises(DeviceError, match="joystick"):
        whill.command(AHEAD)
    time.sleep(0.1)
    assert chair.rider_has_joystick and stopped(chair)
    whill.get_ready()
    whill.command(AHEAD)
    eventually(lambda: moving(chair))


@pytest.mark.parametrize(("wall_mm", "is_open"), [(0, False), (1500, False), (5500, True)])
def test_no_echo_at_all_is_open_space_only_after_the_walls_faded_away(connect, eventually, wall_mm, is_open):
    laser, hokuyo = connect("Hokuyo")
    laser.feed(np.full(682, wall_mm))
    eventually(lambda: hokuyo.read().ranges_m[0] == (wall_mm / 1000 or 5.6))
    laser.feed(np.zeros(682, int))
    eventually(lambda: hokuyo.read().ranges_m[0] == 5.6)
    assert set(hokuyo.read().valid) == {is_open}
