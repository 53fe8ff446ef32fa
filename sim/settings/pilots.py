"""What is assumed of the simulated person's mind: the built-in pilots, and pilot files.

- Anticipation acts only in self-paced driving. At 1 the pilot extends the robot's motion to the moment when a
  new task will take effect, and learns the decoder's lag from the lights. At 0 it acts on the scene and the
  screen as they were a reaction time ago.
- Errors of pose shift both the robot and the spots that a controller offers, but never through a wall.
- In a lapse the pilot does no task, and no decision is scored as right. `ideal` and `statistical` then give
  "unknown", while a decoder reads resting EEG.
- A changed prompt is acted on only once it is read, and a changed meaning may be misread. The figures are
  from key presses by the 151 adults of the Self Regulation Ontology's retest sample (Eisenberg, Poldrack and
  colleagues). None was found for changing which imagery gives which command.
- The games use only the reaction time and the lapses, and the race anticipation too.

Every pilot holds a task for at least 1 s. Errors and lapses have their own random stream, so two pilots on
one seed get the same route. How well the EEG decodes belongs to the subject, not to the pilot.

`novice` reacts in 0.7 s, reads in 1.01 s, misjudges its heading by 5 degrees, and has 39.3 lapses an hour.
Its sources:

- Green 2000, Transportation Human Factors 2(3), 195-216. The time includes moving the foot, and rises to 1.25
  s for an unexpected signal.
- Peiris et al. 2006, Journal of Sleep Research 15, doi:10.1111/j.1365-2869.2006.00545.x. The means of 15
  people, not deprived of sleep, over an hour. A short drive may hold attention better.
- Warren, Morris and Kalish 1988, Journal of Experimental Psychology: Human Perception and Performance. They
  report 5 to 10 degrees from earlier studies, and a threshold of 1.2 degrees in their own task.
- Beech, Stanton Fraser and Gilchrist 2025, Journal of Vision 25(6), 8. It gives a direction, but no number.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import Field, model_validator

from hardware._common.errors import look_up
from hardware._common.tables import Table, read_table


class PilotTraits(Table):
    """One pilot's assumptions. The defaults are those of `practised`. Errors are standard deviations."""

    format: Literal[1] = 1
    reaction_s: float = Field(default=0.3, ge=0, le=5, description="Age of the scene that it acts on")
    anticipation: float = Field(default=1.0, ge=0, le=1, description="Share of the delays that it allows for")
    heading_error_deg: float = Field(default=0.0, ge=0, le=90, description="Of the heading that it judges")
    position_error_lengths: float = Field(default=0.0, ge=0, le=2, description="On each axis, body lengths")
    error_memory_s: float = Field(default=2.0, gt=0, le=600, description="Time constant of those two errors")
    lapses_per_min: float = Field(default=0.0, ge=0, le=60, description="Mean rate of lapses of attention")
    lapse_s: float = Field(default=3.4, ge=0.1, le=600, description="Mean length of a lapse")
    # The median time and the share of errors after a rule changed, with three rules in play.
    reading_s: float = Field(
        default=0.84, ge=0, le=10, description="Time that a changed prompt takes to read"
    )
    misreading: float = Field(
        default=0.18, ge=0, le=1, description="Share of changed prompts that are misread"
    )

    @model_validator(mode="after")
    def _leaves_time_to_attend(self) -> Self:
        if self.lapses_per_min * self.lapse_s >= 60:
            raise ValueError(
                f"{self.lapses_per_min:g} lapses a minute of {self.lapse_s:g} s each leave no time to drive. "
                "Lower lapses_per_min or lapse_s until their product is under 60."
            )
        return self


PILOTS: Mapping[str, PilotTraits] = {
    "practised": PilotTraits(),
    # Set from figures on people, never from an outcome of the twin.
    "novice": PilotTraits(
        reaction_s=0.7,  # braking at an expected signal (Green 2000)
        anticipation=0.0,  # assumed: people overshoot when they first meet a delay (Beech et al. 2025)
        heading_error_deg=5.0,  # the low end of the heading errors that Warren et al. 1988 review
        position_error_lengths=0.09,  # assumed: what those 5 degrees come to at one body length
        lapses_per_min=0.655,  # 39.3 an hour in a tracking task (Peiris et al. 2006)
        lapse_s=3.4,  # the same study
        reading_s=1.01,  # the 90th percentile of the people who gave the default
    ),
}
USUAL_PILOT = "practised"


def load_pilot(name_or_path: str) -> PilotTraits:
    """Give the traits of a built-in pilot, or those of a TOML file."""
    name, path = name_or_path.strip().lower(), Path(name_or_path)
    if name not in PILOTS and (path.suffix or len(path.parts) > 1 or path.is_file()):
        return read_table(path, PilotTraits)
    return look_up("pilot", name, PILOTS, also="a pilot file")
