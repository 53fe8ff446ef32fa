"""From EEG samples to evidence: estimators, their calibration, and their use on a stream."""
