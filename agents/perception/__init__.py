"""From sensor readings to facts about the surroundings."""
