"""Closed-loop training: the size of the deviance follows the participant's own MMN."""

from realtime.training.rehearsal import simulate_training
from realtime.training.schedule import Schedule, TrainingSettings
from realtime.training.trainer import Trainer

__all__ = ["Schedule", "Trainer", "TrainingSettings", "simulate_training"]
