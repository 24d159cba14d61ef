"""The level-6 wavelet coefficients as a table, with one row for each coefficient."""

from collections.abc import Iterator

from realtime.signals import Json

FORMAT = 1
_WAVES = ("deviant", "standard", "difference")


def coefficient_rows(result: Json) -> Iterator[Json]:
    for name, insight in (result["insights"] or {}).items():
        for method, table in ((insight or {}).get("level6") or {}).items():
            for index, time_ms in enumerate(table["times_ms"]):
                yield {
                    "format": FORMAT,
                    **{key: result[key] for key in ("source", "simulated")},
                    "channel": result["analysis_channel"],
                    "condition": name,
                    "trials": insight["trials"],
                    "method": method,
                    "coefficient": index + 1,
                    "time_ms": time_ms,
                    **{wave: table[wave][index] for wave in _WAVES},
                }
