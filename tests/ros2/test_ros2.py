"""Starts the tests that need rclpy, on a Python that has it and in a network with only loopback."""

import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.robots import WHEELCHAIR
from hardware.drivers.ros2.base import RosBase

HERE, ROOT = Path(__file__).parent, Path(__file__).parents[2]
PYTHON = ROOT / ".venv-ros/bin/python"


@pytest.fixture(scope="module")
def isolated():
    """Give the start of a command that runs in a network namespace of its own."""
    if not PYTHON.exists():
        pytest.skip("rclpy is not installed for the tests; run `make ros`")
    for flags in ("-n", "-rn") if shutil.which("unshare") else ():
        start = ["unshare", flags, "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
        if subprocess.run([*start, "true"], capture_output=True).returncode == 0:
            return start
    pytest.skip("ROS 2 is tested only in a network namespace, and `unshare -n` with `ip` does not work here")


@pytest.mark.alone
def test_with_rclpy(isolated):
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join([str(ROOT), sysconfig.get_path("purelib")]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DOMAIN_ID": str(60 + os.getpid() % 40),  # shared memory knows no network namespace
    }
    flags = ["-q", "--tb=short", "-p", "pytest_rerunfailures", "-W", "ignore:module 'sre_:DeprecationWarning"]
    command = [*isolated, PYTHON, "-m", "pytest", *flags, *sorted(HERE.glob("with_*.py"))]
    done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stdout + done.stderr


def test_a_missing_rclpy_names_the_remedy(monkeypatch):
    monkeypatch.setitem(sys.modules, "rclpy", None)
    with pytest.raises(DeviceError, match="Source your ROS 2 setup"):
        RosBase("cmd_vel", WHEELCHAIR)
