"""Verdicts and stopping in words, for the terminal."""

from mmnlive.results.clock import clock
from mmnlive.results.outcomes import deviants
from mmnlive.results.plurals import counted
from realtime.signals import Json

_REASONS = {"measured": "measured to the target", "absent": "ruled out", "limit": "at the trial limit"}


def stop_notice(result: Json) -> str:
    endings = ", ".join(f"{name} {one['verdict']}" for name, one in deviants(result).items())
    return f"You can stop. Every deviant is done: {endings}."


def verdict_lines(result: Json) -> list[str]:
    """A line per deviant, then where the recording could have stopped."""
    by_name = deviants(result)
    lines = [f"{name}: {_verdict(one)}; {_ending(one)}{_interval(one)}" for name, one in by_name.items()]
    if any(one["verdict"] == "undecided" for one in by_name.values()):
        lines.append('"Undecided" is not "absent": the evidence has reached neither line.')
    stopping = result["stopping"]
    if stopping["can_stop"]:
        lines.append(
            f"The recording could have stopped at {clock(stopping['could_stop_at_s'])} of "
            f"{clock(result['duration_s'])}, after {stopping['could_stop_after_sounds']} of "
            f"{result['sounds']} sounds."
        )
    else:
        waiting = ", ".join(name for name, one in by_name.items() if not one["done"])
        lines.append(f"The recording ended before it could stop. Not done: {waiting}.")
    return lines


def _verdict(deviant: Json) -> str:
    count = deviant["presented"] if deviant["decided_after"] is None else deviant["decided_after"]
    return f"{deviant['verdict']} after {counted(count, 'deviant')}"


def _ending(deviant: Json) -> str:
    if not deviant["done"]:
        return "not done"
    reason = deviant["done_reason"]
    is_verdict_alone = reason == "measured" and not deviant["precision"]["target"]
    return f"done after {deviant['done_after']}, {'with no target' if is_verdict_alone else _REASONS[reason]}"


def _interval(deviant: Json) -> str:
    interval_uv = deviant["amplitude_interval_uv"]
    return f"; mean amplitude {interval_uv[0]:+.2f} to {interval_uv[1]:+.2f} µV" if interval_uv else ""
