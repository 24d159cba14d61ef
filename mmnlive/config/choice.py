"""The settings that a user asks for, and what they come to for a run that has settings of its own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from mmnbase.problems import RunWarning
from mmnlive.config import Config, ConfigSource, checked_config, config_tables, with_files
from mmnlive.config.changes import DESIGN, Changes, with_changes
from mmnlive.config.targets import ignored_targets

_PARADIGM = ("stimulus", "paradigm")
_NOT_OF_THE_ANALYSIS = ("eeg", "markers", "cautions", "auto_stop")


@dataclass(frozen=True)
class SettingsChoice:
    """`--config`, `--paradigm` and `--set`."""

    config: ConfigSource = None
    paradigm: str | None = None
    changes: Changes = field(default_factory=dict)

    @property
    def replaces(self) -> bool:
        """Whether it takes the place of a run's own settings, which changes alone do not."""
        return self.config is not None or self.paradigm is not None

    def settings(self, own: Config | None = None) -> Config:
        """`own` are a stored run's. A configuration keeps their design, unless it names a paradigm."""
        if isinstance(self.config, Config):
            return _amended(self.config, self.changes)
        if own and not self.replaces:
            return _amended(own, self.changes)
        tables, origin = self._tables(own)
        # Single conditions are changed last, since the others may come from the paradigm.
        last = {keys: value for keys, value in self.changes.items() if keys[0] in DESIGN and keys[1:]}
        first = {keys: value for keys, value in self.changes.items() if keys not in last}
        return _amended(_checked(tables, first, origin), last)

    def left_behind(self, own: Config, settings: Config) -> list[RunWarning]:
        """A warning if a configuration, by its silence, undid what the run was recorded with."""
        if not self.replaces or isinstance(self.config, Config):
            return []
        written = with_changes(config_tables(self.config)[0], self.changes)
        usual = Config.model_validate({"stimulus": own.stimulus})
        lost = [
            f"{table}.{key}"
            for table in ("stream", "analysis", "stopping")
            if table != "stopping" or own.stopping.enabled or settings.stopping.enabled
            for key, value in getattr(own, table)
            if key not in (*_NOT_OF_THE_ANALYSIS, *written.get(table, ()))
            and all(value != getattr(getattr(other, table), key) for other in (usual, settings))
        ]
        text = (
            f"The run's own {', '.join(lost)} went back to the default, because --config and --paradigm "
            "replace a run's settings. To change some and keep the rest, use --set in their place."
        )
        return [RunWarning("settings_replaced", text)] if lost else []

    def _tables(self, own: Config | None) -> tuple[dict[str, Any], str]:
        assert not isinstance(self.config, Config)
        paradigm = self.changes.get(_PARADIGM) or self.paradigm
        tables, origin = config_tables(self.config)
        stimulus = tables.get("stimulus", {})
        if own and not paradigm and isinstance(stimulus, Mapping) and "paradigm" not in stimulus:
            tables, paradigm = _with_design(tables, own), own.stimulus.paradigm
        return with_files(tables, paradigm, self.config, origin), origin


def _with_design(tables: dict[str, Any], own: Config) -> dict[str, Any]:
    """`tables`, with the sounds and conditions of `own` where they are silent."""
    stored = _without_paradigms_defaults(own)
    design = {} if "conditions" in tables else {name: stored[name] for name in DESIGN if name in stored}
    written = {str(key).casefold(): value for key, value in tables.get("stimulus", {}).items()}
    return design | tables | {"stimulus": stored["stimulus"] | written}


def _amended(settings: Config, changes: Changes) -> Config:
    if not changes:
        return settings
    changes_sounds = any(keys[0] == "stimulus" for keys in changes)
    tables = _without_paradigms_defaults(settings) if changes_sounds else settings.model_dump(mode="json")
    if any(keys[0] in DESIGN for keys in changes):
        tables |= settings.model_dump(mode="json", include=set(DESIGN))
    if str(changes.get(_PARADIGM, settings.stimulus.paradigm)).casefold() != settings.stimulus.paradigm:
        tables["stimulus"] = {}
    outdated = set(ignored_targets(settings.stopping))  # loading gives those that still hold
    if cautions := tables["analysis"].get("cautions"):
        tables["analysis"]["cautions"] = [text for text in cautions if text not in outdated]
    return _checked(tables, changes, "the settings")


def _checked(tables: dict[str, Any], changes: Changes, origin: str) -> Config:
    if not changes:
        return checked_config(tables, origin)
    if ("conditions",) in changes:  # the comparisons were between the old ones
        tables = {name: table for name, table in tables.items() if name != "comparisons"}
    origin = f"{origin} with --set"
    return checked_config(with_files(with_changes(tables, changes), None, None, origin), origin)


def _without_paradigms_defaults(settings: Config) -> dict[str, Any]:
    """The tables without what followed from the paradigm, so that it follows a changed one too."""
    tables = settings.model_dump(mode="json")
    usual = Config.model_validate({"stimulus": settings.stimulus}).model_dump(mode="json")
    if all(tables[name] == usual[name] for name in DESIGN):
        tables = {name: table for name, table in tables.items() if name not in DESIGN}
    for name in ("analysis", "stopping"):
        tables[name] = {key: value for key, value in tables[name].items() if value != usual[name][key]}
    tables["stopping"]["goal"] = settings.stopping.goal  # or a target would choose it
    return tables
