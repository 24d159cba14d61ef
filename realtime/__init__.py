"""From EEG samples and markers to averages and measures."""
