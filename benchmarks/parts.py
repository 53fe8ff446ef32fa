"""The parts of the measurement. Each is a module with `measure(bench) -> Tables`."""

PARTS = {
    "novices": "people.drives",
    "races": "people.checks",
    "cohort": "driving.cohort",
    "twins": "driving.twins",
    "offices": "driving.offices",
    "rest": "driving.rest",
    "p300": "driving.p300_recordings",
    "worlds": "driving.built_in_worlds",
    "samples": "samples",
    "pictures": "driving.pictures",
    "decoders": "eeg.decoders",
    "cues": "eeg.cues",
    "errors": "eeg.errors",
    "realism": "eeg.realism",
    "statistics": "driving.cohort_statistics",
    "coverage": "driving.coverage",
    "paving": "robots.paving",
    "papers": "papers",
    "imperfect": "robots.imperfect",
    "wire": "robots.over_the_wire",
    "guard-cost": "robots.guard_cost",
    "stops": "robots.stops",
    "compare": "speed.cohorts",
}
"""Each part's name, and its module within `benchmarks`."""
