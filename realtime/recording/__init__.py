"""Writes a live run to XDF, and reads it back as the engine got it."""

from realtime.recording.recorder import Recorder
from realtime.recording.stored import StoredRun, is_stored_run, read_run

__all__ = ["Recorder", "StoredRun", "is_stored_run", "read_run"]
