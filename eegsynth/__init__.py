"""EEG without a person: a synthetic brain, file readers and closed-loop replay."""
