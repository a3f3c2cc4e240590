"""The mistakes that `make teeth` plants."""

from benchmarks.faults import comparison, decisions, intervals, laws, samplers

FAULTS = [
    fault for area in (laws, decisions, intervals, comparison, samplers) for fault in area.FAULTS
]
