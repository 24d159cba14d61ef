"""Runs from before `analysis.recorded_reference` keep the channel and the reference that they had."""

from mmnlive.config import Config
from realtime.intake.channels import as_configured
from realtime.intake.montage import choose_montage
from realtime.intake.reference import recorded_reference
from realtime.recording import StoredRun


def with_montage_of_its_day(settings: Config, run: StoredRun) -> Config:
    """`settings` are the run's own. Later runs store that key, even if it is not set."""
    if "recorded_reference" in run.config.get("analysis", {}):
        return settings
    layout = as_configured(run.recording.layout, settings)
    if recorded_reference(layout, settings.analysis):
        settings = _changed(settings, recorded_reference="")
    if (montage := choose_montage(layout, settings)).question:
        label = montage.labels[montage.analysis]
        caution = (
            f"The labels do not say where the electrodes are, so {label} is analysed, wherever it is. "
            "Name the sites in stream.labels, or set analysis.channel."
        )
        settings = _changed(settings, channel=label, cautions=[*settings.analysis.cautions, caution])
    return settings


def _changed(settings: Config, **analysis: object) -> Config:
    return settings.model_copy(update={"analysis": settings.analysis.model_copy(update=analysis)})
