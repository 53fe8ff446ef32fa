import os
import sys
import threading
import uuid
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
from threadpoolctl import threadpool_limits

from hardware.drivers.lsl.config import LOOPBACK

ROOT = Path(__file__).parent.parent


@pytest.fixture(scope="session", autouse=True)
def _private_cache(tmp_path_factory):
    os.environ["BCI_TWIN_CACHE"] = str(tmp_path_factory.mktemp("cache"))
    os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = "-8"  # read once a process, by whichever test comes first
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _private_lsl(tmp_path_factory):
    """Keep LSL on loopback, and the streams of this process and its children apart from all others.

    Each worker has its own ports: one worker's searches can take all 32, and so hide another's streams.
    """
    port = 17000 + 100 * int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    settings = LOOPBACK.replace("[ports]\n", f"[ports]\nMulticastPort = {port}\nBasePort = {port + 1}\n")
    path = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    path.write_text(f"{settings}SessionID = test-{uuid.uuid4().hex}\n")
    os.environ["LSLAPICFG"] = str(path)


@pytest.fixture(autouse=True)
def _forget_users_modules(monkeypatch):
    """Several tests write a `mine.py`, and each must import its own."""
    monkeypatch.setattr(sys, "path", sys.path.copy())
    yield
    sys.modules.pop("mine", None)


@pytest.fixture
def emulated(tmp_path, monkeypatch):
    """Give what serves the simulator from a thread of this process, with rig.toml in the working folder."""
    from sim.loop.experiment import Experiment
    from sim.settings.checking import check_settings
    from sim.studies.emulate.emulation import Emulation, Fault

    monkeypatch.chdir(tmp_path)

    @contextmanager
    def emulated(*faults, ros=False, **settings):
        usual = {} if "model" in settings else {"subject": "expert"}
        experiment, stop = Experiment(check_settings(usual | settings)), threading.Event()
        with closing(Emulation(experiment, [Fault.parse(fault) for fault in faults], ros=ros)) as emulation:
            emulation.write_rig(Path("rig.toml"))
            server = threading.Thread(target=emulation.serve, args=(stop,))
            server.start()
            try:
                yield emulation
            finally:
                stop.set()
                server.join()

    return emulated


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings and maps, which are no part of the repository."""
    folder = Path(os.environ.get("BCI_TWIN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public recordings at {folder}; set BCI_TWIN_DATA")
    return folder.resolve()
