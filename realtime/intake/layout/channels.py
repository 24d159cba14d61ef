"""Tells EEG channels from the rest, by their declared type and their label."""

import re

from realtime.signals import Kind

_TRIGGER = re.compile(
    r"(trg|(device|ste)?trig(ger)?s?(stream|in)?|sti(m)?|status|(hardware)?markers?|events?|din"
    r"|digital[\s_]?i(n|nputs?|os?))[\s_-]*\d*",
    re.IGNORECASE,
)
_EOG = re.compile(r"eog", re.IGNORECASE)
_OTHER = re.compile(
    r"aux|ecg|ekg|emg|acc|gyr|count|battery|time|resp|gsr|misc|ppg|pleth|temp|magnet|sync|idx|index"
    r"|interpolat|valid|quality|impedance|packet|marker.|^ex\d$|^erg\d$|^eda$",
    re.IGNORECASE,
)


def channel_kind(label: str, declared_type: str = "") -> Kind:
    """What a channel carries. The label counts too, since many sources call every channel EEG."""
    label, declared_type = label.strip(), declared_type.strip()
    if _TRIGGER.fullmatch(label):
        return Kind.TRIGGER
    if _TRIGGER.fullmatch(declared_type):
        return Kind.OTHER if _OTHER.search(label) else Kind.TRIGGER  # a marker's counter is no code
    if _EOG.search(label) or _EOG.search(declared_type):
        return Kind.EOG
    return Kind.OTHER if _OTHER.search(label) or _OTHER.search(declared_type) else Kind.EEG
