"""What the manual's examples print. Each is the last block of code before its mark, run as it stands."""

import re
import subprocess
import sys
import textwrap
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.bench import Bench
from benchmarks.pages import MARK, PAGES

SHOWN = {
    "readme": r"^\S+: \w+\. .*?\.(?= |$)|^\S+ (?:is \w+ than|does not differ) .*?p [=<] [\d.]+",
    "decoders": r"^mine (?:is \w+ than|does not differ) .*",
    "accuracies": r"^.+",
    "info": r"^ *(?:length|read as|events|trials|fault) .*|^(?:Which|Try).*",
    "calibration": r"^ *(?:decoder|pacing|classes|trials|accuracy|chance|control,) .*",
    "recording": r"^ *(?:seed|\d+  ) .*|^Arrival rate .*|^\d+ trials played .*",
}
"""The parts of each output that its page shows."""
_CODE = re.compile(r"^```(python|sh)\n(.*?)^```", re.M | re.S)


def printed(language: str, code: str, person: Path) -> str:
    """Run in a folder with the recordings that the manual supposes its reader to have."""
    arguments = ["-c", code] if language == "python" else ["-m", "sim", *code.split()[1:]]
    with TemporaryDirectory() as folder:
        Path(folder, "recordings").symlink_to(person)
        Path(folder, "session.edf").symlink_to(person / "S001R04.edf")
        run = subprocess.run([sys.executable, *arguments], cwd=folder, check=True, capture_output=True)
    return run.stdout.decode()


def shortened(output: str, shown: str) -> str:
    lines = [line.removeprefix("  ").rstrip() for line in re.findall(shown, output, re.M)]
    return "\n".join(textwrap.fill(line, 110) for line in lines)


def measure(bench: Bench) -> dict[str, str]:
    person, examples = bench.data / "motor-imagery" / "eegmmidb" / "S001", {}
    for page in (path.read_text(encoding="utf-8") for path in PAGES):
        for mark in MARK.finditer(page):
            if mark["part"] == "samples":
                examples[mark["name"]] = _CODE.findall(page[: mark.start()])[-1]
    return {
        name: shortened(printed(*examples[name], person), SHOWN[name])
        for name in (["info", "calibration"] if bench.is_trial else SHOWN)
    }
