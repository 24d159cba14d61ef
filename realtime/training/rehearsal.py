"""The whole loop at full speed, with a simulated listener in place of the player and the amplifier."""

import math
from collections.abc import Callable, Iterable, Iterator

from mmnbase.problems import InputError
from realtime.settings import EngineSettings
from realtime.signals import Chunk, Json
from realtime.simulation.listener import Listener
from realtime.simulation.settings import ParticipantSettings
from realtime.training.schedule import Schedule, TrainingSettings
from realtime.training.trainer import Trainer
from stimulus.levels import FEATURES
from stimulus.tone import Tone

AHEAD_S = 1  # a level is settled this long before its sound, as the player needs
TAIL_S = 2
LEAST_RATE_HZ = 128


def closed_loop(schedule: Schedule, listener: Listener, choose: Callable[[str], float]) -> Iterator[Chunk]:
    """The listener's EEG. Each deviant's level is asked of `choose` once the chunks before it are taken."""
    rate = listener.layout.sample_rate

    def until(time_s: float) -> Chunk:
        return listener.advance(max(0, math.floor((time_s - listener.time_s) * rate)))

    for index, event in enumerate(schedule.sequence.events):
        if event.level is not None:
            yield until(event.onset_s - AHEAD_S)
            event = schedule.event_at(index, choose(event.trial_type))
        listener.hear(event)
    yield until(schedule.sequence.duration_s + TAIL_S)


def simulate_training(
    engine_settings: EngineSettings,
    settings: TrainingSettings,
    standard: Tone,
    simulation: ParticipantSettings,
    listener_threshold: float | None,
    seed: int = 0,
    learning: float = 0,
) -> Json:
    """`Trainer.result()`, plus the listener's true thresholds at the end and the estimate for frequency.

    `listener_threshold` is the midpoint of the listener's curve, in percent of frequency. None is a listener
    with no MMN. The EEG is made at the lowest rate that holds the analysis band.
    """
    rate = min(simulation.sample_rate, max(LEAST_RATE_HZ, 3 * engine_settings.analysis.band_hz[1]))
    thresholds = (
        {} if listener_threshold is None else listener_thresholds(settings.features, listener_threshold)
    )
    listener = Listener(simulation.model_copy(update={"sample_rate": rate}), thresholds, seed, learning)
    trainer = Trainer(listener.layout, engine_settings, settings)
    for chunk in closed_loop(Schedule(settings, standard, seed), listener, trainer.next_level):
        trainer.push(chunk)
    trainer.finish()
    return with_truth(trainer.result(), listener)


def with_truth(result: Json, listener: Listener) -> Json:
    """A trainer's result, with what is known of its simulated listener."""
    frequency = result["features"].get("frequency", {})
    return result | {
        "simulated": True,
        "listener_thresholds": listener.thresholds,
        "listener_mmn_uv": listener.full_uv,
        "true_thresholds": listener.true_thresholds(),
        "threshold_percent": frequency.get("threshold"),
        "interval_percent": frequency.get("interval"),
    }


def listener_thresholds(features: Iterable[str], percent: float) -> dict[str, float]:
    """`percent` is of frequency. Other features get the same place in their own range."""
    if not 0.01 <= percent <= 1000:
        raise InputError(f"The listener's threshold must be from 0.01 to 1000 percent, not {percent}.")
    return {name: _alike(name, percent) for name in features}


def _alike(name: str, percent: float) -> float:
    frequency, feature = FEATURES["frequency"], FEATURES[name]
    if feature is frequency:
        return percent
    place = math.log(percent / frequency.smallest, frequency.largest / frequency.smallest)
    return float(feature.smallest * (feature.largest / feature.smallest) ** place)
