"""A sweep on the terminal."""

from realtime.signals import Json

_HEADINGS = f"{'Band Hz':>11}{'Peak µV':>9}{'At ms':>7}{'Kept %':>8}{'Moved ms':>10}"


def sweep_lines(sweep: Json) -> list[str]:
    low_hz, high_hz = sweep["odf_hz"]
    return [
        "Trials: " + ", ".join(f"{name} {count}" for name, count in sweep["trials"].items()),
        *("", "Raising the low edge", _HEADINGS),
        *(_row(step) + " <" * (step["low_hz"] == low_hz) for step in sweep["high_pass"]),
        *("", "Lowering the high edge", _HEADINGS),
        *(_row(step) + " <" * (step["high_hz"] == high_hz) for step in sweep["low_pass"]),
        *("", f"Both, each as far in as keeps {sweep['keep_percent']:g}% of the peak", _row(sweep["chosen"])),
    ]


def setting_lines(sweep: Json) -> list[str]:
    low_hz, high_hz = sweep["odf_hz"]
    return [
        "",
        'To use it, add "odf" to methods under [analysis], and:',
        f"odf_hz = [{low_hz:g}, {high_hz:g}]",
    ]


def _row(step: Json) -> str:
    band = f"{step['low_hz']:g}-{step['high_hz']:g}"
    peak = f"{step['amplitude_uv']:9.2f}{step['latency_ms']:7.0f}"
    return f"{band:>11}{peak}{step['kept_percent']:8.0f}{step['shift_ms']:10.0f}"
