"""The targets in `[stopping]` that a user wrote and the chosen goal does not read."""

from collections.abc import Iterator

from realtime.settings import StoppingSettings

GOALS_BY_TARGET = {
    "target_error_uv": ("protocol", "error"),
    "target_snr": ("snr",),
    "target_sme_uv": ("snr",),
}


def ignored_targets(rule: StoppingSettings) -> Iterator[str]:
    """A warning for each. Stored settings have every key, so there only a changed value is the user's."""
    fields, written = StoppingSettings.model_fields, rule.model_fields_set
    is_stored = written == set(fields)
    for key, goals in GOALS_BY_TARGET.items():
        value = getattr(rule, key)
        is_users = value != fields[key].default if is_stored else key in written and value is not None
        if is_users and rule.enabled and rule.goal not in goals:
            chosen = ", which target_snr or target_sme_uv also chooses" if rule.goal == "snr" else ""
            yield (
                f'stopping.{key} = {value:g} has no effect under the goal "{rule.goal}"{chosen}. Remove it, '
                f'or set stopping.goal = "{goals[0]}".'
            )
