"""What a methods paragraph says of the sounds, and of what each deviant was compared with."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import PureWindowsPath

from mmnlive.results import counted, listed
from realtime.settings import DEFAULT_CONDITIONS, STANDARD
from realtime.signals import Json
from stimulus.paradigms import PARADIGMS
from stimulus.paradigms.multifeature import MultiFeature

_NO_PART_OF_THE_DESIGN = ("seed", "wait_at_breaks")


def sounds(settings: Json, heard: Sequence[str], *, is_own: bool) -> Iterator[str]:
    """Every configuration holds a paradigm. The default one counts only if it `is_own` and was heard."""
    codes = settings.get("conditions") or {}
    if marked := [f"{name} ({', '.join(map(str, codes[name]))})" for name in heard if name in codes]:
        yield f"The conditions, with their marker codes, were {listed(marked)}."
    stimulus = settings.get("stimulus") or {}
    is_own = is_own and set(DEFAULT_CONDITIONS) <= set(heard)
    if not (kind := PARADIGMS.get(stimulus.get("paradigm", ""))) or not (is_own or _is_chosen(stimulus)):
        return
    opening = "The sounds followed" if is_own else "According to the settings, the sounds followed"
    name = {"custom": "an oddball paradigm", "table": "the lab's own sequence"}.get(
        stimulus["paradigm"], f"the {stimulus['paradigm']} paradigm"
    )
    yield f"{opening} {name}{_timing(stimulus)}."
    paradigm = kind(**stimulus)
    if isinstance(paradigm, MultiFeature):
        yield _features(stimulus)
    elif own := stimulus.get("sounds"):
        yield f"The sounds were {listed([f'{name} ({_own_sound(one)})' for name, one in own.items()])}."
    else:
        tones = {str(code): tone for code, tone in paradigm.tones().items()}
        if each := [
            f"{name} ({_tone(tone.partials_hz, tone.duration_ms)})"
            for name in heard
            if len(codes.get(name, ())) == 1 and (tone := tones.get(str(codes[name][0])))
        ]:
            yield f"The sounds were {listed(each)}."
    if note := paradigm.epoching():
        yield note


def _is_chosen(stimulus: Json) -> bool:
    default = MultiFeature().model_dump(mode="json")
    return any(
        value != default.get(key) for key, value in stimulus.items() if key not in _NO_PART_OF_THE_DESIGN
    )


def _timing(stimulus: Json) -> str:
    if stimulus["paradigm"] == "table" or not (interval := stimulus.get("onset_interval_ms")):
        return ""
    apart = " to ".join(f"{ms:g}" for ms in (interval if isinstance(interval, list) else [interval]))
    blocks = f"{counted(stimulus['blocks'], 'block')} of {counted(stimulus['sounds_per_block'], 'sound')}"
    return f", planned as {blocks} with onsets {apart} ms apart"


def _own_sound(sound: Json) -> str:
    if files := sound.get("file"):
        # Windows's rules split a path of either system.
        names = [PureWindowsPath(one).name for one in ([files] if isinstance(files, str) else files)]
        parts = [f"the recording{'s' * (len(names) > 1)} {listed(names)}"]
    else:
        parts = [_tone(sound["partials_hz"], sound["duration_ms"])]
    forms = {
        "gap_ms": "a gap of {:g} ms",
        "right_delay_us": "the right ear delayed by {:g} µs",
        "level_db": "{:+g} dB",
        "probability": "probability {:g}",
    }
    return ", ".join([*parts, *(form.format(sound[key]) for key, form in forms.items() if sound.get(key))])


def _tone(partials_hz: Sequence[float], duration_ms: float) -> str:
    return f"a {duration_ms:g} ms tone of {listed([f'{hz:g}' for hz in partials_hz])} Hz"


def _features(stimulus: Json) -> str:
    return (
        f"The standard was {_tone(stimulus['partials_hz'], stimulus['duration_ms'])}, and deviants differed "
        f"in frequency (±{stimulus['frequency_percent']:g}%), intensity (±{stimulus['intensity_db']:g} dB), "
        f"duration ({stimulus['deviant_duration_ms']:g} ms), location (an interaural delay of "
        f"{stimulus['location_delay_us']:g} µs) or by a gap ({stimulus['gap_ms']:g} ms)."
    )


def comparisons(standards: Mapping[str, str]) -> Iterator[str]:
    """`standards` has each deviant's."""
    if set(standards.values()) - {STANDARD}:
        pairs = [f"{deviant} minus {standard}" for deviant, standard in standards.items()]
        yield f"The difference wave{'s were' if len(pairs) > 1 else ' was'} {listed(pairs)}."
        yield "Where the two come from different blocks, this assumes no drift between the blocks."
