"""Tells EEG channels from the rest, by their declared type and their label."""

import re

from realtime.signals import Kind

_TRIGGER = re.compile(r"(trg|trig(ger)?(stream)?|sti(m)?|status|markers?|events?)[\s_-]*\d*", re.IGNORECASE)
_EOG = re.compile(r"eog", re.IGNORECASE)
_OTHER = re.compile(r"aux|ecg|ekg|emg|acc|gyr|count|battery|timestamp|resp|gsr|misc", re.IGNORECASE)


def channel_kind(label: str, declared_type: str = "") -> Kind:
    """What a channel carries. The label counts too, since many sources call every channel EEG."""
    names = (label.strip(), declared_type.strip())
    if any(_TRIGGER.fullmatch(name) for name in names):
        return Kind.TRIGGER
    if any(_EOG.search(name) for name in names):
        return Kind.EOG
    if any(_OTHER.search(name) for name in names):
        return Kind.OTHER
    return Kind.EEG
