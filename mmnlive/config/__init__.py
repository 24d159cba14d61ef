"""The configuration, from a file or a dict."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, SerializeAsAny, ValidationError, field_validator, model_validator

from mmnbase.problems import InputError
from mmnlive.config.problems import problem_lines
from mmnlive.config.tables import (
    paradigm_kind,
    read_toml,
    respelled,
    stimulus_table,
    with_defaults,
    written_path,
)
from mmnlive.config.targets import ignored_targets
from realtime.methods import known_method
from realtime.settings import AnalysisSettings, EngineSettings, MethodName, method_spelling
from realtime.simulation import ParticipantSettings
from realtime.training import TrainingSettings
from stimulus.discrimination import Discrimination
from stimulus.paradigm import Paradigm
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.player import SoundSettings

FORMAT = 1
# Runs of the uninterrupted sound that still got verdicts have stored a caution about them, which begins so.
_OUTDATED_CAUTION = "In the uninterrupted sound, ordinary responses to the tones before a cut do not cancel"


KnownMethod = Annotated[MethodName, AfterValidator(known_method)]


class AnalysisTable(AnalysisSettings):
    """`[analysis]`, with its methods checked against the registry."""

    methods: list[KnownMethod] = []
    lead_method: KnownMethod | None = None


class Config(EngineSettings):
    """Every table of a configuration file."""

    analysis: AnalysisTable = AnalysisTable()
    stimulus: SerializeAsAny[Paradigm] = MultiFeature()
    sound: SoundSettings = SoundSettings()
    simulation: ParticipantSettings = ParticipantSettings()
    training: TrainingSettings = TrainingSettings()
    discrimination: Discrimination = Discrimination()

    @property
    def why_no_verdict(self) -> str | None:
        return self.stimulus.why_no_verdict

    def changed(self, **tables: Mapping[str, object]) -> Self:
        """A copy with these keys of these tables set, unchecked. None, an option not given, sets nothing."""
        update = {}
        for name, keys in tables.items():
            given = {key: value for key, value in keys.items() if value is not None}
            update[name] = getattr(self, name).model_copy(update=given)
        return self.model_copy(update=update)

    @field_validator("stimulus", mode="before")
    @classmethod
    def _is_its_paradigm(cls, table: Any) -> Any:
        return paradigm_kind(table).model_validate(table) if isinstance(table, Mapping) else table

    @model_validator(mode="before")
    @classmethod
    def _has_its_paradigms_defaults(cls, tables: Any) -> Any:
        with suppress(ValueError):  # the field reports it
            if isinstance(paradigm := cls._is_its_paradigm(tables.get("stimulus")), Paradigm):
                return with_defaults(tables, paradigm)
        return tables


ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config | None


def load_config(source: ConfigSource = None, paradigm: str | None = None) -> Config:
    """The settings in a TOML file or a dict of its shape, with defaults for whatever is left out.

    `paradigm` takes the place of that file's or dict's `stimulus.paradigm`.
    """
    if isinstance(source, Config):
        return source
    tables, origin = config_tables(source)
    return checked_config(with_files(tables, paradigm, source, origin), origin)


def config_tables(source: str | os.PathLike[str] | Mapping[str, Any] | None) -> tuple[dict[str, Any], str]:
    """The tables as written, and what to call them in a message."""
    if source is None or isinstance(source, Mapping):
        origin, tables = "the configuration", dict(source or {})
    else:
        origin, tables = str(source), read_toml(Path(source).expanduser())
    for key in [key for key in tables if str(key).casefold() == "format"]:
        _check_format(tables.pop(key), origin)
    with _blaming(origin):
        return respelled(tables, Config), origin


def with_files(
    tables: Mapping[str, Any], paradigm: str | None, source: object, origin: str
) -> dict[str, Any]:
    """`tables` in their paradigm's spelling, with paths taken from beside `source` if that is a file."""
    folder = Path(source).expanduser().parent if isinstance(source, str | os.PathLike) else Path()
    with _blaming(origin):
        tables = respelled(tables, Config)
        if isinstance(stimulus := tables.get("stimulus", {}), Mapping):
            tables["stimulus"] = stimulus_table(stimulus, paradigm, folder)
        if isinstance(analysis := tables.get("analysis"), Mapping):
            tables["analysis"] = _with_template(analysis, folder)
    return tables


@contextmanager
def _blaming(origin: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise InputError(f"Cannot use {origin}:\n  {error}") from None


def checked_config(tables: Mapping[str, Any], origin: str) -> Config:
    try:
        config = Config.model_validate(tables)
    except ValidationError as error:
        lines = problem_lines(error, tables, Config)
        raise InputError("\n".join([f"Cannot use {origin}:", *lines])) from None
    cautions = [text for text in config.analysis.cautions if not text.startswith(_OUTDATED_CAUTION)]
    cautions += ignored_targets(config.stopping)
    return config.changed(analysis={"cautions": list(dict.fromkeys(cautions))})


def with_methods(config: Config, names: Iterable[str]) -> Config:
    """`config` with those methods beside its own."""
    try:
        methods = list(
            dict.fromkeys([*config.analysis.methods, *map(known_method, map(method_spelling, names))])
        )
    except ValueError as error:
        raise InputError(f"Cannot use --method: {error}.") from None
    return config.changed(analysis={"methods": methods})


def without_verdicts(config: Config) -> Config:
    """For a training or a behavioural test, which plays its own sounds to their planned end."""
    needless = set(ignored_targets(config.stopping))
    cautions = [text for text in config.analysis.cautions if text not in needless]
    return config.changed(analysis={"cautions": cautions}, stopping={"enabled": False, "auto_stop": False})


def _with_template(analysis: Mapping[str, Any], folder: Path) -> Mapping[str, Any]:
    """`[analysis]` with the template's wave in place of its path, which is taken from `folder`."""
    if not isinstance(written := analysis.get("meyer_template"), str | os.PathLike):
        return analysis
    from realtime.methods.meyer import read_template

    path = written_path(written, folder)
    try:
        template = read_template(path)
    except InputError as error:
        raise ValueError(f"analysis.meyer_template: {error}") from None
    return {**analysis, "meyer_template": {"name": path.name, **asdict(template)}}


def _check_format(version: object, origin: str) -> None:
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"Cannot use {origin}: it has format = {version}, and this mmnlive reads format {FORMAT}. "
            "Update mmnlive."
        )
    if version not in (FORMAT, str(FORMAT)):
        raise InputError(f"Cannot use {origin}: format = {version!r} is unknown. Write format = {FORMAT}.")
