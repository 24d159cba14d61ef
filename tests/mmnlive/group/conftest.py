import pytest


@pytest.fixture(autouse=True)
def _figures_only_where_they_are_tested(request, monkeypatch):
    """Drawing takes seconds, and no table depends on it."""
    if request.path.name != "test_plates.py":
        monkeypatch.setattr("mmnlive.group.report.plates", lambda analysis: ())
