"""Writes a first configuration from what was seen on LSL. What a sender wrote is always quoted."""

import json
import re
import textwrap
from collections import Counter
from collections.abc import Iterable

from mmnbase.problems import InputError
from mmnlive.config import FORMAT, Config
from realtime.intake.channels import as_configured
from realtime.intake.montage import choose_montage
from realtime.intake.positions import cap_positions
from realtime.lsl.discovery import Stream, Wanted
from realtime.lsl.survey import Heard
from realtime.settings import DEFAULT_CONDITIONS, STANDARD
from realtime.signals import Layout

MOST_DEVIANTS = 10  # more codes than this are unlikely all to be deviants
_MOST_LISTED = 40
_NUMBER = re.compile(r"-?\d{1,18}", re.ASCII)

# A part of the file, and what the user should check in it.
Passage = tuple[list[str], list[str]]


def starter_config(layout: Layout, heard: Heard, wanted: Wanted, eeg: Stream) -> tuple[str, list[str]]:
    """The file's text, and the warnings that it also holds as comments."""
    source, counts = _code_source(heard, wanted, eeg)
    lines = ["# Written by mmnlive init. A line that starts with # is not in force.", f"format = {FORMAT}"]
    every_warning = []
    for heading, (body, warnings) in {
        "conditions": _conditions(counts),
        "stream": _stream(layout, heard, source),
        "analysis": _analysis(layout),
        "stopping": (
            _defaults(
                "stopping",
                goal='as precise as the whole protocol; or "error" or "verdict"',
                target_error_uv="the largest error of the denoised amplitude that will do",
                max_deviants="how many of each deviant the whole protocol plays",
                error_rate="of each deviant's verdict",
            ),
            [],
        ),
    }.items():
        warnings = [warning if warning.isprintable() else quoted(warning) for warning in warnings]
        checks = [line for warning in warnings for line in _comment(f"CHECK: {warning}")]
        lines += ["", f"[{heading}]", *checks, *body]
        every_warning += warnings
    return "\n".join(lines) + "\n", every_warning


def quoted(text: str) -> str:
    """`text` as a TOML string on one line, which is safe in a comment too."""

    def escaped(letter: str) -> str:
        if letter in '"\\':
            return "\\" + letter
        if letter.isprintable() and letter != "\N{REPLACEMENT CHARACTER}":
            return letter
        return f"\\u{ord(letter):04X}" if ord(letter) <= 0xFFFF else f"\\U{ord(letter):08X}"

    return '"' + "".join(map(escaped, text)) + '"'


def _code_source(heard: Heard, wanted: Wanted, eeg: Stream) -> tuple[dict[str, str], Counter[str]]:
    """The `[stream]` keys that lead to the codes, and the codes. Two sources may tell of the same sounds."""
    read_anyway = wanted.markers_among(list(heard.by_stream), eeg)
    counts = Counter[str]()
    for stream in read_anyway:
        counts |= heard.by_stream[stream]
    if wanted.markers:
        return {"markers": wanted.markers}, counts
    if channels := {label: codes for label, codes in heard.by_channel.items() if len(codes) > 1}:
        label = max(channels, key=lambda label: len(channels[label]))
        return {"trigger_channel": label}, counts | channels[label]
    others = {stream: codes for stream, codes in heard.by_stream.items() if len(codes) > 1}
    if len(counts) < 2 and others:
        stream = max(others, key=lambda stream: others[stream].total())
        return {"markers": stream.name}, others[stream]
    return {}, counts


def _conditions(counts: Counter[str]) -> Passage:
    intro = [f'# name = marker codes. Every name but "{STANDARD}" is a deviant.']
    # Beside numbered sounds, words such as "block start" are remarks.
    numbers = [code for code, _ in counts.most_common() if _NUMBER.fullmatch(code)]
    sounds = numbers if len(numbers) > 1 else [code for code, _ in counts.most_common()]
    own = {name: list(map(str, codes)) for name, codes in DEFAULT_CONDITIONS.items()}
    if len(sounds) < 2:
        table = own
        warning = (
            f"{'Only one marker code' if sounds else 'No marker code'} was heard, so these are the codes of "
            "mmnlive's own sounds. If another program plays, run init again while it does."
        )
    elif sounds[:1] == own[STANDARD] and set(sounds) <= {code for codes in own.values() for code in codes}:
        table = own
        warning = (
            "The codes fit mmnlive's own sounds, and are named so. Remove any deviant that is not played."
        )
    else:
        table = {STANDARD: sounds[:1]}
        for code in sounds[1 : MOST_DEVIANTS + 1]:
            name = f"deviant_{code}" if re.fullmatch(r"\w{1,20}", code, re.ASCII) else f"deviant-{len(table)}"
            table[name] = [code]
        warning = (
            f"{_code(sounds[0])} came most often, so it is taken for the standard and the others for "
            "deviants. Rename them, remove any that is no sound, and add any that was not heard."
        )
    lines = [
        f"{name} = [{', '.join(map(_code, codes))}]  # heard {sum(counts[code] for code in codes)}×"
        for name, codes in table.items()
    ]
    used = {code for codes in table.values() for code in codes}
    if unused := Counter({code: count for code, count in counts.items() if code not in used}):
        lines += _comment(f"Heard but not used: {_tally(unused)}")
    return intro + lines, [warning]


def _stream(layout: Layout, heard: Heard, source: dict[str, str]) -> Passage:
    lines = [f"eeg = {quoted(layout.name)}  # {len(layout.channels)} channels at {layout.sample_rate:g} Hz"]
    lines += [f"{key} = {quoted(name)}" for key, name in source.items()]
    lines.append('# unit = "uV"  # only if the stream gives none, or a wrong one')
    if not any(cap_positions(layout.labels)):
        lines.append(f'# labels = {{ {quoted(layout.labels[0])} = "Fz" }}  # the site of each channel')
    for stream, counts in heard.by_stream.items():
        lines += _comment(f"Stream {quoted(stream.name)} sent: {_tally(counts)}")
    for label, counts in heard.by_channel.items():
        lines += _comment(f"Channel {quoted(label)} sent: {_tally(counts)}")
    silence = [] if heard.eeg_samples else ["The EEG stream sent no samples. Is the amplifier running?"]
    return lines, [*layout.warnings, *silence]


def _analysis(layout: Layout) -> Passage:
    warnings: list[str]
    lines = _comment(f"Channels: {_listed(map(quoted, layout.labels))}")
    try:
        montage = choose_montage(as_configured(layout, Config()), Config())
        # A stand-in stays a comment, so that every run warns of it until the user has chosen.
        prefix, warnings = "# " * bool(montage.warnings), list(montage.warnings)
        lines.append(f"{prefix}channel = {quoted(montage.labels[montage.analysis])}  # where the MMN is read")
    except InputError as error:
        warnings = [str(error)]
    return lines + _defaults(
        "analysis",
        reference='as recorded; or labels, such as ["M1", "M2"]',
        exclude="labels of bad electrodes",
        epoch_ms="the part before 0 is the baseline",
        window_ms="where the peak is sought",
        polarity='or "positive", or "either", as for young children',
        band_hz="the band-pass",
        reject_uv="an epoch that passes ± this is rejected",
        skip_standards="at the start of each block",
        methods='beyond the six always computed, such as ["odf", "ica"]',
    ), warnings


def _defaults(table: str, **meanings: str) -> list[str]:
    values = Config().model_dump(mode="json")[table]
    return [f"# {key} = {json.dumps(values[key])}  # {meaning}" for key, meaning in meanings.items()]


def _code(code: str) -> str:
    return code if _NUMBER.fullmatch(code) else quoted(code)


def _tally(counts: Counter[str]) -> str:
    entries = [f"{_code(code)} ({count}×)" for code, count in counts.most_common(_MOST_LISTED)]
    rest = [f"and {len(counts) - _MOST_LISTED} more"] * (len(counts) > _MOST_LISTED)
    return _listed(entries + rest)


def _listed(entries: Iterable[str]) -> str:
    return ", ".join(entries) or "nothing"


def _comment(text: str) -> list[str]:
    return textwrap.wrap(text, 100, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
