"""The list that says who gets sham. The operator reads every refusal, so none quotes a cell of it."""

import random
from pathlib import Path

from mmnbase.problems import InputError
from mmnlive.group.participants import matched_ids, read_table
from mmnlive.person import bids_label
from mmnlive.study.table import KEY

ARM, SHAM, TRAINING = "arm", "sham", "training"
_IS_SHAM = {SHAM: True, TRAINING: False, "real": False, "active": False}
_ASK = "Ask whoever keeps the list to"
_BLOCK_SIZES = (2, 4, 6)  # they vary, so that a few known arms do not give away the next


class ShamList:
    """It is checked at once, and read anew for each run, since people may be added during the day."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._read()

    def is_sham(self, participant: str) -> bool:
        shams = self._read()
        if not (listed := matched_ids([participant], shams).get(participant)):
            raise InputError(f"{participant} is not in {self._path}. Check the id, or have it added there.")
        return shams[listed]

    def _read(self) -> dict[str, bool]:
        path = self._path
        try:
            rows = read_table(path)
        except InputError as error:
            if isinstance(error.__cause__, OSError):
                raise
            rows = []
        column = next((name for row in rows for name in row.cells if name.casefold() == ARM), None)
        if column is None:
            raise InputError(
                f"{path} is not a table of participants and arms. {_ASK} save it as CSV, with the "
                f"headings {KEY} and {ARM} once each, a row for each person, and no cell without a heading."
            )
        shams: dict[str, bool] = {}
        numbers: dict[str, int] = {}
        for number, row in enumerate(rows, start=1):
            if (arm := (row.cells[column] or "").casefold()) not in _IS_SHAM:
                raise InputError(
                    f"Entry {number} of {path} has no known arm. {_ASK} write {TRAINING} or {SHAM} there."
                )
            if (first := numbers.setdefault(bids_label(row.id.casefold()), number)) != number:
                raise InputError(f"Entries {first} and {number} of {path} have one id. {_ASK} remove one.")
            shams[row.id] = _IS_SHAM[arm]
        return shams


def drawn_arms(count: int, chance: random.Random) -> list[str]:
    """In shuffled blocks that are half sham, so a study that ends early is nearly balanced too."""
    arms: list[str] = []
    while (left := count - len(arms)) > 0:
        size = min(chance.choice(_BLOCK_SIZES), left + left % 2)
        arms += chance.sample([TRAINING, SHAM] * (size // 2), size)
    return arms[:count]
