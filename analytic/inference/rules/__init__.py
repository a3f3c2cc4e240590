"""Tests of one mean life: their statistics, critical regions, p-values and printed rules."""
