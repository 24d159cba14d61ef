"""The limit of a sequence whose length mmnlive cannot know."""

from mmnlive.live.part import Part
from realtime.settings import StoppingSettings
from realtime.signals import Json


class AssumedLimit(Part):
    """It is no warning, since nothing is wrong with the recording."""

    def __init__(self, rule: StoppingSettings) -> None:
        goal = ", and the goal is the precision of that many" if rule.goal == "protocol" else ""
        self.notice = f"The limit is {rule.max_deviants} of each deviant, rejected ones included{goal}."
        # For whoever starts the command. The page's reader cannot change a setting.
        self.advice = f"{self.notice} Set stopping.max_deviants to the number that your sequence plays."

    def run(self) -> Json:
        return {"limit_notice": self.notice}
