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
from hardware._common.errors import PACKAGES
from sim.cli import app, flags
from sim.settings import commands
from sim.settings.declaration import Arguments, Declared, Plain, takes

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
        "agents/contract", "hardware/contracts/motion", "sim/settings/commands",
        "sim/settings/declaration", "sim/settings/kinds", "sim/settings/run", "sim/studies/result",
        "sim/studies/run/job", "sim/studies/run/result",
    ]  # fmt: skip
    options = ["--strict", "--follow-imports=skip", "--no-site-packages", "--no-warn-unused-ignores"]
    options += ["--disable-error-code=import-not-found", "--no-incremental", "--cache-dir=cache"]
    files = ["script.py", *(ROOT / f"{name}.py" for name in followed)]
    files += [ROOT / package / "__init__.pyi" for package in ("agents", "hardware", "sim")]
    found = subprocess.run(
        [sys.executable, "-m", "mypy", *options, *files], capture_output=True, text=True
    ).stdout
    assert re.findall(r"^script.py:(\d+): error", found, re.M) == ["11", "12", "13", "14"], found
    assert 'did you mean "decoder"' in found


@pytest.mark.parametrize("command", ["run", "calibrate", "compare", "fit", "train"])
def test_a_function_has_its_commands_flags_and_each_is_described(command):
    function = getattr(sim, {"run": "simulate"}.get(command, command))
    named = {one.name for one in typer.main.get_command(app).commands[command].params} - {"as_json", "more"}
    keywords = set(inspect.signature(function).parameters)
    assert named == keywords - {"progress", "on_progress"}
    assert keywords <= set(re.findall(r"^ +(\w+): \S", function.__doc__, re.M))


def test_one_declaration_gives_a_flag_a_keyword_and_their_help(capsys):
    class Group(Arguments):
        top_speed: Plain[float | None] = Declared("How fast it may go.", "M/S", gt=0, le=2)

    @takes(Group)
    def job(arguments):
        """Drive. Returns: Its speed."""
        return arguments.top_speed

    command = typer.Typer(rich_markup_mode=None)
    command.command()(flags.of(Group)(lambda **given: print(job(**given))))
    command(["--top-speed", "1.5"], standalone_mode=False)
    command(["--help"], standalone_mode=False)
    printed = " ".join(capsys.readouterr().out.split())
    assert (
        printed.startswith("1.5 ") and "--top-speed M/S How fast it may go (above 0, at most 2)." in printed
    )
    assert "top_speed: How fast it may go" in job.__doc__ and job() is None
    with pytest.raises(InputError, match="less than or equal to 2"):
        job(top_speed=3)


def test_a_mistake_names_the_setting_as_each_face_writes_it(cli):
    for wrong in (sim.simulate, sim.TwinEnv):
        with pytest.raises(InputError, match=r"^`max_time`: input should be greater than 0") as caught:
            wrong(max_time=-1)
        assert caught.value.setting == "max_time"
    with pytest.raises(InputError, match='Did you mean "decoder"'):
        sim.simulate(decodr="csp")
    with pytest.raises(InputError, match=r'^subject="cohort" draws .* Leave out `accuracy`'):
        sim.simulate(eeg="statistical", subject="cohort", accuracy=0.8)
    assert (
        "--subject cohort draws"
        in cli("run", "--eeg", "statistical", "--subject", "cohort", "--accuracy", 1).err
    )
    Path("grid.toml").write_text('[run]\neeg = "statistical"\nsubject = "cohort"\naccuracy = 0.8')
    assert 'subject = "cohort" draws' in cli("sweep", "grid.toml").err


def test_a_users_text_is_never_taken_for_a_flag():
    with pytest.raises(InputError, match=r"my --max-time 3\.toml does not exist") as caught:
        sim.simulate(robot="my --max-time 3.toml")
    assert caught.value.setting == "robot"


def test_messages_name_only_settings_that_exist():
    groups = [one for one in vars(commands).values() if isinstance(one, type) and issubclass(one, Arguments)]
    known = {name for group in groups for name in getattr(group, "declarations", ())}
    files = [file for package in PACKAGES for file in (ROOT / package).rglob("*.py")]
    named = {
        name for file in files for name in re.findall(r"""setting[(=]['"](\w+)""", file.read_text("utf-8"))
    }
    assert "max_time" in known and len(named) > 20 and named <= known


def test_a_warning_names_the_keyword_and_points_at_the_users_line():
    with pytest.warns(TwinWarning, match='Give controller="copilot"') as caught:
        result = sim.simulate(world="offices", controller="adaptive", eeg="ideal", max_time=0.2)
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


@pytest.mark.parametrize("name", ["robot", "controller", "subject", "decoder", "model", "pilot"])
@pytest.mark.parametrize("value", [0, False, [], {}], ids=repr)
def test_an_empty_value_does_not_pass_for_the_default(name, value):
    with pytest.raises(InputError, match="a name, a file or an object is needed") as caught:
        sim.simulate(max_time=0.1, **{name: value})
    assert caught.value.setting == name


def test_a_decoder_may_be_named_by_a_path():
    with pytest.raises(InputError, match=r"absent\.py"):
        sim.calibrate(decoder=Path("absent.py:make"))


@pytest.mark.parametrize("given", [{"pilot": "novice"}, {"pauses": 1}], ids=repr)
def test_a_real_run_blames_the_back_end_for_a_pilot_and_not_the_source_that_it_implies(given):
    with pytest.raises(InputError, match="cannot see the room"):
        sim.simulate(backend="real", rig="rig.toml", **given)
