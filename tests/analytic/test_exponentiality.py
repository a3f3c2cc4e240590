import pytest

from benchmarks.misfit import CENSORING, alarm_rate


@pytest.mark.parametrize("censoring", CENSORING)
@pytest.mark.parametrize("units", [15, 150])
def test_false_alarms_are_rare(units, censoring):
    # 1% is promised, and 3,000 tries have an error of 0.18%.
    assert alarm_rate(units, censoring, tries=3000) < 0.01 + 3 * 0.0018


@pytest.mark.parametrize("shape", [0.4, 2.5])
def test_plain_misfit_is_caught(shape):
    assert alarm_rate(40, "complete", shape, tries=200) > 0.95
