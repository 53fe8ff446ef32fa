import subprocess
import sys
import time
from contextlib import closing

import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.devices import PERIOD_S
from hardware.contracts.motion import Twist
from hardware.contracts.robots import NAO
from hardware.drivers.nao import SONAR_KEYS, Nao
from hardware.emulators.nao import NaoEmulator

qi = pytest.importorskip("qi")
WALK = Twist(0.0625, 0.5)


@pytest.fixture
def robot():
    with closing(NaoEmulator()) as emulator:
        yield emulator


@pytest.fixture
def client(robot):
    with closing(qi.Session()) as session:
        session.connect(robot.url)
        yield session


def test_a_plain_qi_client_walks_and_senses(robot, client, eventually):
    motion = client.service("ALMotion")
    motion.move(0.05, 0, 0)
    assert robot.twist == Twist()
    assert client.service("ALRobotPosture").goToPosture("StandInit", 0.5)
    motion.moveToward(1, 0, -0.5, [["MaxStepX", 0.04]])
    assert robot.twist == Twist(NAO.max_speed_m_s, -NAO.max_turn_rad_s / 2)
    motion.stopMove()
    arrival = motion.moveTo(0.1, 0.1, 0.0, _async=True)
    eventually(lambda: robot.feed(robot.twist, [0.3, 0.6]) or arrival.isFinished())
    assert arrival.value()
    assert motion.getRobotPosition(True) == pytest.approx([0.1, 0.1, 0], abs=0.06)
    client.service("ALSonar").subscribe("test")
    assert client.service("ALMemory").getData(SONAR_KEYS[1]) == pytest.approx(0.6)
    interrupted = motion.moveTo(5, 0, 0, _async=True)
    eventually(motion.moveIsActive)
    motion.stopMove()
    assert interrupted.value(5000) is False


def test_it_wakes_only_to_walk_and_sends_each_order_once(robot, client, eventually):
    with closing(Nao(robot.url, NAO)) as nao:
        nao.command(Twist())
        eventually(lambda: robot.commands)
        assert not client.service("ALMotion").robotIsWakeUp()
        for twist in (WALK, Twist(), WALK):
            for _ in range(5):
                nao.command(twist)
                time.sleep(0.02)
            eventually(lambda twist=twist: robot.twist == twist)
        assert [twist for _, twist in robot.commands] == [Twist(), WALK, Twist(), WALK]
    assert robot.twist == Twist()
    nao.close()


def test_it_is_given_time_to_stand_with_autonomous_life_off(eventually):
    with closing(NaoEmulator(stand_s=0.5)) as robot, closing(Nao(robot.url, NAO)) as nao:
        assert nao.is_settling and robot._body.life == "solitary"
        nao.get_ready()
        assert (robot._body.life, robot._body.awake, nao.is_settling) == ("disabled", True, False)
        robot.feed(Twist(), [0.0, 0.5])
        eventually(lambda: list(nao.read().valid) == [False, True])


def test_a_stop_is_never_overtaken(robot, eventually):
    with closing(Nao(robot.url, NAO)) as nao:
        for k in range(40):
            nao.command(WALK)
            time.sleep(k % 8 * 2e-4)
            nao.command(Twist())
            time.sleep(0.01)
            eventually(lambda: robot.twist == Twist())


def test_odometry_and_sonars_give_what_the_body_did(robot, eventually):
    with closing(Nao(robot.url, NAO)) as nao:
        robot.feed(WALK, [0.1, 2.5])
        moved = eventually(lambda: (twist := nao.velocity()) != Twist() and twist)
        assert (moved.forward_m_s, moved.turn_rad_s) == pytest.approx((0.0625, 0.5), abs=1e-6 / PERIOD_S)
        eventually(lambda: list(nao.read().ranges_m) == [0.2, 0.8])
        assert nao.velocity() == Twist()


@pytest.mark.parametrize("fault", NaoEmulator.FAULTS)
def test_a_fault_is_an_error_and_a_stop_still_goes_out(robot, fault, eventually):
    with closing(Nao(robot.url, NAO)) as nao:
        nao.command(WALK)
        eventually(lambda: robot.twist == WALK)
        robot.inject(fault)
        with pytest.raises(DeviceError, match="failed"):
            eventually(lambda: nao.read() is None)
        with pytest.raises(DeviceError):
            nao.command(Twist())
        eventually(lambda: robot.twist == (WALK if fault == "unplug" else Twist()))


def test_an_absent_robot_is_an_error(robot):
    robot.close()
    with pytest.raises(DeviceError, match="no working NAO"):
        Nao(robot.url, NAO)


def exits_quietly(code):
    imports = "import time; from hardware.drivers.nao import *; from hardware.emulators.nao import *\n"
    done = subprocess.run([sys.executable, "-c", imports + code], capture_output=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")


@pytest.mark.parametrize("ending", ["nao.close(); robot.close()", "pass"])
def test_the_process_exits_quietly(ending):
    exits_quietly(
        "robot = NaoEmulator(); nao = Nao(robot.url, NAO); nao.command(Twist(0.05))\n"
        f"robot.inject('silence'); time.sleep(0.1); {ending}"
    )


def test_no_qi_worker_is_left_when_python_finalises():
    exits_quietly(
        "import atexit, qi\n"
        "@atexit.register\n"  # first in, so last to run
        "def check(): assert qi.runAsync(int).hasError()\n"
        "NaoEmulator().close()"
    )


def test_a_client_left_open_does_not_hold_up_the_exit():
    exits_quietly(
        "robot = NaoEmulator(); client = library().Session(); client.connect(robot.url)\n"
        "motion = client.service('ALMotion'); motion.wakeUp(); motion.moveTo(1, 0, 0, _async=True)"
    )


@pytest.mark.parametrize("then", ["pass", "NaoEmulator()"])
def test_a_driver_left_open_stops_the_robot_at_exit(robot, then):
    exits_quietly(f"nao = Nao({robot.url!r}, NAO); {then}")
    assert [twist for _, twist in robot.commands] == [Twist()]
