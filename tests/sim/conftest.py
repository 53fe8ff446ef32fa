import json
from dataclasses import dataclass

import pytest

from sim.cli import main


@dataclass
class Outcome:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capfd, tmp_path, monkeypatch):
    """Run a command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code, *capfd.readouterr())

    return run


@pytest.fixture
def offline_moabb(monkeypatch, tmp_path):
    """MOABB with downloaders that raise, and with its settings and files in an empty folder."""

    def refuse(*arguments, **_):
        raise RuntimeError(f"a test tried to download {arguments}")

    for name in ("MNE_DATA", "_MNE_FAKE_HOME_DIR"):
        monkeypatch.setenv(name, str(tmp_path))
    monkeypatch.setenv("MOABB_DOWNLOAD_PROVIDER", "upstream")
    download = pytest.importorskip("moabb.datasets.download")
    for name in ("retrieve", "data_dl", "nemar_dl", "nemar_sourcedata_dl", "fs_issue_request"):
        monkeypatch.setattr(download, name, refuse)
    monkeypatch.setattr("requests.Session.send", refuse)
    return pytest.importorskip("moabb")
