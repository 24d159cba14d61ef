"""Every run of a study, analysed again."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.config.choice import SettingsChoice
from realtime.files.results import results_in
from realtime.recording.format import parts_in


def folders_in(study: Path) -> tuple[list[Path], list[Path]]:
    """Its runs, and its folders with a result but no recording. What is no study has no runs."""
    try:
        is_study = study.is_dir() and not parts_in(study)
        folders = sorted(one for one in study.iterdir() if one.is_dir()) if is_study else []
    except OSError as error:
        raise InputError(f"Cannot read {study}: {error.strerror}. Check the path.") from error
    runs = [folder for folder in folders if _may_be_run(folder)]
    return runs, [folder for folder in folders if folder not in runs and results_in(folder)]


def _may_be_run(folder: Path) -> bool:
    try:
        return bool(parts_in(folder))
    except OSError:  # its analysis will say why
        return True


@dataclass(frozen=True)
class Reanalysis:
    """The job for each run. Without `out`, the files go beside the run's earlier ones."""

    choice: SettingsChoice
    methods: Iterable[str]
    check_denoising: bool
    out: Path | None

    def check(self, runs: list[Path]) -> None:
        """Refuse once what suits no run, such as a misspelt key."""
        from mmnlive.config import with_methods
        from mmnlive.source import chosen_settings
        from realtime.recording import read_run

        refusal = None
        for folder in runs:
            try:
                run = read_run(folder)
                chosen_settings([run], SettingsChoice())
            except Exception:  # its own job will name it
                continue
            try:
                with_methods(chosen_settings([run], self.choice)[0], self.methods)
                return
            except InputError as error:
                refusal = refusal or error
        if refusal:
            raise refusal

    def __call__(self, run: Path) -> tuple[Path, list[str]]:
        """Where the result is saved, and its warnings."""
        from mmnlive.api import analyze
        from mmnlive.export.report import write_report
        from mmnlive.paths import output_folder, save_result

        folder = output_folder(self.out / run.name if self.out else run)
        result = analyze(
            run, self.choice, methods=self.methods, check_denoising=self.check_denoising
        ).to_dict()
        path, warnings = save_result(result, folder), list(map(str, result["warnings"]))
        try:
            write_report(result, folder)
        except InputError as error:
            warnings.append(f"The result is saved, but not its report. {error}")
        return path, warnings
