"""Training and its behavioural tests, as words and charts that the page and the report both show."""

from dashboard.learning.overview import overview

__all__ = ["overview"]
