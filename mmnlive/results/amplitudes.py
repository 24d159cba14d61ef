"""What must be said wherever an amplitude is exported."""

from mmnlive.results.outcomes import deviants
from realtime.signals import Json


def confidence(result: Json) -> str:
    """The level of `amplitude_interval_uv`, such as "95%"."""
    return f"{100 * (1 - result['stopping']['error_rate_per_deviant']):.4g}%"


def early_caution(result: Json, deviant: Json) -> str:
    """Empty unless the recording ended where this amplitude could have been chosen for how it looks."""
    if not deviant["early_amplitude"]:
        return ""
    effect = "shrink" if deviant["verdict"] == "absent" else "inflate"
    caution = f"Stopping early can {effect} this amplitude."
    if not deviant["amplitude_interval_uv"]:
        return f"{caution} There are too few trials for an interval."
    low_uv, high_uv = deviant["amplitude_interval_uv"]
    return (
        f"{caution} The {confidence(result)} interval for the mean amplitude at {result['channel']}, "
        f"which allows for that, is {low_uv:+.2f} to {high_uv:+.2f} µV."
    )


def provenance(result: Json) -> list[str]:
    """What a reader of a data file should know, a line each."""
    return [
        *(["Simulated data. No person was recorded."] if result["simulated"] else []),
        *(
            f"{name}: {caution}"
            for name, one in deviants(result).items()
            if (caution := early_caution(result, one))
        ),
        *(f"Warning: {warning}" for warning in result["warnings"]),
    ]
