"""A simulated participant, for running without an amplifier."""

from realtime.simulation.participant import simulate
from realtime.simulation.settings import ParticipantSettings

__all__ = ["ParticipantSettings", "simulate"]
