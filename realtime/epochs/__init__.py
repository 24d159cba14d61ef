"""From continuous EEG to clean epochs."""
