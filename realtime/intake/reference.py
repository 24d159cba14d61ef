"""The electrode that the amplifier recorded against, and what it does to the response."""

from collections.abc import Iterator

from mmnbase.problems import RunWarning, Severity
from realtime.intake.positions import (
    EGI_VERTEX,
    derivation,
    frontocentral,
    is_electrode,
    plain_name,
    scalp_position,
    site_names,
)
from realtime.settings import AnalysisSettings
from realtime.signals import Kind, Layout

# The MMN's usual size at the reference, as a share of its largest.
TAKES_MUCH, TAKES_MOST = 0.5, 0.9


def recorded_reference(layout: Layout, analysis: AnalysisSettings) -> str:
    """By the user's word, the header's, or the ending that all sites' labels share. "" if there is none."""
    if analysis.recorded_reference is not None:
        return analysis.recorded_reference.strip()
    if layout.recorded_reference and is_electrode(plain_name(layout.recorded_reference)):
        return layout.recorded_reference
    for label, name in zip(layout.labels, site_names(layout.labels), strict=True):
        if name == "cz" and plain_name(label) in EGI_VERTEX:
            return label
    labels = [one.label for one in layout.channels if one.kind is Kind.EEG and scalp_position(one.label)]
    endings = {derivation(label)[1] for label in labels}
    if len(endings) != 1 or not is_electrode(ending := endings.pop()):
        return ""
    start = labels[0].lower().rfind(ending)
    return labels[0][start : start + len(ending)]  # as it is spelled there


def reference_warnings(
    used: list[str], analysed: str, recorded: str, is_restored: bool, is_kept: bool
) -> Iterator[RunWarning]:
    """`used` are the recorded channels that make the analysed signal. `is_kept` if none re-references it."""
    if is_restored:
        yield RunWarning(
            "reference_restored",
            f"{recorded} is taken to be the recording's own reference, and is restored as zeros before any "
            're-referencing. If it is not, set analysis.recorded_reference to the right one, or to "".',
            Severity.NOTE,
        )
    position = scalp_position(site_names([recorded])[0])
    if is_kept and position and (share := frontocentral(position)) > TAKES_MUCH:
        yield RunWarning(
            "reference_near",
            f"The EEG was recorded against {recorded}, which has {'most' if share > TAKES_MOST else 'much'} "
            f"of the MMN itself, so {analysed} shows too little of it. Set analysis.reference, such as to "
            '["M1", "M2"] or ["average"].',
            Severity.ALARM if share > TAKES_MOST else Severity.CAUTION,
        )
    if len({derivation(label)[1] for label in used} - {""}) > 1:
        yield RunWarning(
            "mixed_references",
            "By their labels, the channels were recorded against different electrodes, which re-referencing "
            "cannot undo. Leave analysis.reference out, or export the EEG with one reference.",
            Severity.ALARM,
        )
