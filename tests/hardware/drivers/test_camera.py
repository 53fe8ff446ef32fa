from contextlib import closing

import numpy as np
import pytest

from hardware._common.errors import DeviceError
from hardware.contracts.robots import WHEELCHAIR
from hardware.drivers.camera import Webcam
from hardware.emulators.camera import CameraEmulator

SPEC = WHEELCHAIR.camera


def picture(red):
    """A wide picture whose sides, which do not fit the spec, are white."""
    pixels = np.full((240, 416, 3), 255, np.uint8)
    pixels[:, 48:-48] = red, 100, 20
    return pixels


@pytest.fixture
def emulator():
    with closing(CameraEmulator()) as emulator:
        emulator.feed(picture(0))
        yield emulator


def test_each_picture_comes_once_in_rgb_with_none_held_back(emulator, monkeypatch, capfd, eventually):
    with closing(CameraEmulator()) as proxy:
        monkeypatch.setenv("http_proxy", proxy.url.rpartition("/")[0])
        monkeypatch.setenv("no_proxy", "")
        with closing(Webcam(emulator.url, SPEC)) as camera:
            for red in (0, 80, 160):
                pixels = eventually(camera.read).pixels
                assert pixels.shape == (120, 160, 3)
                assert abs(pixels - np.array([red, 100, 20])).max() <= 4
                assert camera.read() is None
                emulator.feed(picture(red + 80))
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("fault", CameraEmulator.FAULTS)
def test_a_dead_camera_is_an_error(emulator, fault, capfd, eventually):
    with closing(Webcam(emulator.url, SPEC)) as camera:
        emulator.inject(fault)
        with pytest.raises(DeviceError, match="Check its cable"):
            eventually(lambda: emulator.feed(picture(0)) or camera.read() is NotImplemented)
    camera.close()
    assert capfd.readouterr() == ("", "")


def test_an_absent_camera_is_an_error_that_keeps_its_password(emulator, tmp_path, capfd):
    emulator.close()
    for source in (emulator.url.replace("//", "//me:secret@"), str(tmp_path / "video0")):
        with pytest.raises(DeviceError, match="gave no picture") as caught:
            Webcam(source, SPEC)
        assert "secret" not in str(caught.value)
    assert capfd.readouterr() == ("", "")
