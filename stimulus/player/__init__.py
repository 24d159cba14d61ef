"""Plays a sequence on a sound card, and marks each sound on LSL."""

from stimulus.player.device import audio_check
from stimulus.player.remote import Player
from stimulus.player.settings import SoundSettings

__all__ = ["Player", "SoundSettings", "audio_check"]
