import matplotlib
import pytest
from hypothesis import settings

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def no_page(monkeypatch):
    """For tests of other things, where drawing the report would take most of the time."""
    title = "<title>explife verification report</title>"
    monkeypatch.setattr("explife.presenting.report.page_of", lambda *studies: title)
