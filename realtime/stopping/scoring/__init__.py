"""From the EEG around a sound to its single-trial scores."""
