"""Makes sense of what a source sends: channels, time stamps, triggers and marker text."""
