"""The paradigms, by name."""

import re

from stimulus.paradigm import Paradigm
from stimulus.paradigms.controlled import FlipFlop, ManyStandards
from stimulus.paradigms.custom import Custom
from stimulus.paradigms.multifeature import MultiFeature
from stimulus.paradigms.oddball import Interrupted, Oddball
from stimulus.paradigms.roving import Roving
from stimulus.paradigms.tabled import Tabled
from stimulus.paradigms.uninterrupted import Uninterrupted

PARADIGMS: dict[str, type[Paradigm]] = {
    kind.model_fields["paradigm"].default: kind
    for kind in (
        MultiFeature,
        Oddball,
        Roving,
        Uninterrupted,
        Interrupted,
        Custom,
        FlipFlop,
        ManyStandards,
        Tabled,
    )
}


def paradigm_name(written: object) -> str:
    """The name as `PARADIGMS` spells it. Letter case and what stands between words do not count."""
    for name in PARADIGMS:
        if re.sub(r"[\W_]", "", str(written).casefold()) == name.replace("-", ""):
            return name
    raise ValueError(f"there is no paradigm {written!r}: choose from {', '.join(PARADIGMS)}")
