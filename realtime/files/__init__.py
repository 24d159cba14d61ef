"""Reads recordings from files."""

from realtime.files.recording import open_recording

__all__ = ["open_recording"]
