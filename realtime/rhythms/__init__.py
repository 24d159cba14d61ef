"""Tsakiraki's relative wavelet energy and wavelet entropy, of the running EEG and of whole trials."""
