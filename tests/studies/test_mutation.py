import pytest
from benchmarks.teeth import ROOT, caught_by

from benchmarks.faults import FAULTS


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_every_fault_still_fits_the_source(fault):
    source = (ROOT / fault.path).read_text()
    assert source.count(fault.right) == 1
    compile(source.replace(fault.right, fault.wrong), fault.path, "exec")


def test_a_planted_fault_is_caught_and_the_control_is_not():
    (fault,) = (fault for fault in FAULTS if fault.name.startswith("early stopping ignores"))
    assert caught_by(fault, 1, fault.studies)["early-stopping"] > 0
    assert caught_by(None, 1, fault.studies) == {}
