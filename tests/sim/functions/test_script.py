"""The face as a user's script meets it: its types, its keywords, and its messages."""

import inspect
import re
import runpy
import subprocess
import sys
from pathlib import Path

import pytest
import typer

import sim
from hardware import InputError, TwinWarning, Twist
from sim.cli import app
from sim.settings.settings import Settings
from sim.settings.wording import worded

ROOT = Path(__file__).parents[3]
TEN_LINES = """\
import agents, hardware, mne, pyriemann, sim, sklearn.pipeline as sk  # type: ignore[import-untyped]
class Mine:
    def __init__(self, setup: agents.Setup) -> None: self.turn = 0.0
    def step(self, senses: agents.Senses) -> hardware.Twist:
        if senses.evidence: self.turn = float(senses.evidence.probabilities @ [0.2, -0.2, 0])
        return hardware.Twist(0.3, self.turn)
pipeline = sk.make_pipeline(pyriemann.estimation.Covariances("oas"), pyriemann.classification.MDM())
result = sim.simulate(eeg=mne.read_epochs("me-epo.fif"), decoder=pipeline, controller=Mine, max_time=10)
print(result.to_frame())
result.plot().savefig("drive.png")
"""


@pytest.mark.filterwarnings("ignore::hardware.TwinWarning")
def test_ten_lines_drive_a_pipeline_and_a_class_on_epochs(epochs):
    epochs.save("me-epo.fif", verbose="error")
    Path("script.py").write_text(TEN_LINES)
    left = runpy.run_path("script.py", run_name="__main__")
    config, [episode] = left["result"]["config"], left["result"].to_frame().itertuples()
    assert (config["decoder"], config["controller"]) == ("object:Covariances+MDM", "object:Mine")
    assert episode.decisions > 10 and episode.path_m > 1 and Path("drive.png").stat().st_size > 5000
    assert not hasattr(left["pipeline"][-1], "classes_")


def test_mypy_accepts_the_ten_lines_and_rejects_slips():
    """Only the files that the script touches are followed, which takes seconds and not a minute."""
    pytest.importorskip("mypy")
    slips = (
        "sim.simulate(decodr=pipeline)",
        "sim.simulate(controller=Mine.step)",
        "sim.simulat()",
        "result.plto()",
    )
    Path("script.py").write_text(TEN_LINES + "\n".join(slips))
    followed = [
        "agents/control/contract", "hardware/contracts/motion",
        "sim/settings/kinds", "sim/studies/run/job", "sim/settings/wording", "sim/studies/result",
        "sim/studies/run/result",
    ]  # fmt: skip
    flags = ["--strict", "--follow-imports=skip", "--no-site-packages", "--no-warn-unused-ignores"]
    flags += ["--disable-error-code=import-not-found", "--no-incremental", "--cache-dir=cache"]
    files = ["script.py", *(ROOT / f"{name}.py" for name in followed)]
    files += [ROOT / package / "__init__.pyi" for package in ("agents", "hardware", "sim")]
    found = subprocess.run(
        [sys.executable, "-m", "mypy", *flags, *files], capture_output=True, text=True
    ).stdout
    assert re.findall(r"^script.py:(\d+): error", found, re.M) == ["11", "12", "13", "14"], found
    assert 'did you mean "decoder"' in found


@pytest.mark.parametrize(
    ("command", "name"), [("run", "simulate"), ("calibrate",) * 2, ("compare",) * 2, ("fit",) * 2]
)
def test_a_function_has_its_commands_flags_and_each_is_described(command, name):
    flags = {one.name for one in typer.main.get_command(app).commands[command].params} - {"as_json", "more"}
    keywords = set(inspect.signature(getattr(sim, name)).parameters)
    described = re.findall(r"^ +(\w+): ", sim.simulate.__doc__ + getattr(sim, name).__doc__, re.M)
    assert flags == keywords - {"progress"} and keywords <= set(described)
    assert name != "simulate" or keywords >= set(Settings.model_fields)


def test_a_mistake_names_the_keyword_in_python_and_the_flag_in_a_command(cli):
    with pytest.raises(InputError, match=r"^max_time=: input should be greater than 0"):
        sim.simulate(max_time=-1)
    with pytest.raises(InputError, match=r"^max_time="):
        sim.TwinEnv(max_time=-1)
    assert "error: --max-time: input should be" in cli("run", "--max-time", -1).err
    with pytest.raises(InputError, match='Did you mean "decoder"') as caught:
        sim.simulate(decodr="csp")
    assert isinstance(caught.value, TypeError)


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("--eeg lsl needs --rig FILE.", 'eeg="lsl" needs rig=FILE.'),
        (
            "Give --tasks left_hand,rest. Or --errp, or --sfreq 250.",
            'Give tasks="left_hand,rest". Or errp=True, or sfreq=250.',
        ),
        (
            "--channels must name two; --robot has none (see --out).",
            "channels= must name two; robot= has none (see out=).",
        ),
        ("Try: --events 'a=S 1,b=S 2'", 'Try: events="a=S 1,b=S 2"'),
        (
            "Use `bci-twin calibrate --save FILE` on a--b.edf",
            "Use `bci-twin calibrate --save FILE` on a--b.edf",
        ),
    ],
)
def test_flags_become_keywords(written, read):
    assert worded(written) == read


def test_a_warning_names_the_keyword_and_points_at_the_users_line():
    with pytest.warns(TwinWarning, match='Give controller="copilot"') as caught:
        result = sim.simulate(world="offices", controller="adaptive", eeg="ideal", **{"Max-Time": 0.2})
    assert [str(one.message) for one in caught] == result["warnings"] and caught[0].filename == __file__


def test_a_users_exception_is_the_cause_and_ctrl_c_keeps_what_was_driven():
    class Fails:
        errors = iter([None, KeyboardInterrupt(), ZeroDivisionError()])

        def __init__(self, setup):
            pass

        def step(self, senses):
            if error := next(self.errors):
                raise error
            return Twist()

    with pytest.raises(KeyboardInterrupt) as stop:
        sim.simulate(eeg="ideal", controller=Fails, max_time=0.1, episodes=2)
    assert len(stop.value.result.to_frame()) == 1
    with pytest.raises(InputError, match=r"test_script\.py, line") as caught:
        sim.simulate(eeg="ideal", controller=Fails)
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
