"""What is measured in the trials and in the running EEG."""
