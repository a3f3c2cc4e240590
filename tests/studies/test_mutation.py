"""The planted faults fit today's code. `make mutation` tries each of them."""

import inspect

import pytest

from benchmarks import mutation
from benchmarks.faults import all_faults
from explife.catalogue import BUILT_IN

FAULTS = all_faults()


@pytest.mark.parametrize("fault", FAULTS, ids=lambda fault: fault.name)
def test_every_fault_has_its_own_name_a_function_and_built_in_studies(fault):
    assert [other.name for other in FAULTS].count(fault.name) == 1
    target = getattr(fault.target, "fget", None) or getattr(fault.target, "func", fault.target)
    assert inspect.isfunction(inspect.unwrap(target))
    assert fault.studies and set(fault.studies) <= set(BUILT_IN)


def test_a_planted_fault_is_caught_and_the_control_is_not(monkeypatch):
    (fault,) = (fault for fault in FAULTS if fault.name.startswith("early stopping ignores"))
    assert mutation.caught_by(fault.name, 1)["early-stopping"] >= mutation.ENOUGH_CHECKS
    monkeypatch.setattr(mutation, "BUILT_IN", fault.studies)
    assert mutation.count_disagreements(mutation.CONTROL, 1) == {}
