"""The configuration of a training."""

from mmnbase.problems import InputError
from mmnlive.config import Config, load_config


def for_training(config: Config, options: dict[str, object]) -> Config:
    """`config` with these keys of `[training]` in place of its own, and the conditions that are trained."""
    given = {key: value for key, value in options.items() if value is not None}
    try:
        training = load_config({"training": config.training.model_dump() | given}).training
    except InputError as error:  # the file alone was sound, so an option is at fault
        problems = str(error).partition("\n")[2].replace("training.features =", "--feature")
        problems = problems.replace("training.minutes =", "--minutes")
        raise InputError(f"Cannot train with these options:\n{problems}") from None
    config = config.model_copy(update={"training": training, "conditions": training.conditions})
    # Deviants near the threshold evoke little by design, so their average could be called absent.
    return config.changed(stopping={"auto_stop": False, "allow_absent": False})
