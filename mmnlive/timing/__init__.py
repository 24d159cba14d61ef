"""The delay between markers and their sounds, from a microphone or a copy of the audio on an input."""
