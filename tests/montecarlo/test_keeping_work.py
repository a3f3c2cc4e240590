"""No result is lost or false, whatever the cell, the disk or another program does."""

import errno
import os
import signal
import stat
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import explife as el
from montecarlo.storage import checkpoints, files

GRID = {"units": [4, 5, 6]}


def cell(units):
    return {"time": el.Check(el.TypeII(units, 3), 1, lambda runs: runs.total_time, 3)}


def run(path=None, study=cell, reps=20_000, **options):
    return el.run_study(study, GRID, reps=reps, rng=1, path=path, resume=bool(path), **options)


@pytest.fixture
def path(tmp_path):
    run(tmp_path / "a.nc", reps=1)
    return tmp_path / "a.nc"


@pytest.fixture
def hold(monkeypatch):
    """Refuses to replace a file some number of times, as Windows does while it is open."""
    monkeypatch.setattr(files, "_PAUSES", (0, 0))
    replace = Path.replace

    def hold(times):
        refusals = iter(range(times))

        def held(source, target):
            if next(refusals, None) is not None:
                raise PermissionError(errno.EACCES, "Access is denied")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", held)

    return hold


def test_a_cell_that_exits_is_an_error_like_any_other():
    with pytest.raises(el.StudyError, match=r"units=5: it called sys.exit\(\)") as caught:
        run(study=lambda units: sys.exit() if units == 5 else cell(units))
    assert caught.value.result.reps.values.ravel().tolist() == [20_000, 0, 20_000]


def test_a_programs_own_handler_may_still_exit():
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(7))
    try:
        with pytest.raises(SystemExit, match="7"):
            run(study=lambda units: signal.raise_signal(signal.SIGTERM))
    finally:
        signal.signal(signal.SIGTERM, before)


def test_a_cell_that_kills_its_worker_is_named_and_the_others_finish(path):
    def deadly(units):
        return os._exit(1) if units == 4 else cell(units)

    with pytest.raises(el.StudyError, match="units=4: it kept killing its workers"):
        run(path, deadly, n_jobs=2)
    xr.testing.assert_equal(xr.load_dataset(path).sel(units=[5, 6]), run().sel(units=[5, 6]))


def test_print_options_do_not_change_the_stream():
    def mixed(units):
        parts = [stats.Uniform(a=0, b=1 / 3), stats.Uniform(a=1, b=4)]
        life = stats.Mixture(parts, weights=[1 / 3, 2 / 3])
        return {"time": el.Check(el.TypeII(units, 3), life, lambda runs: runs.elapsed, block=10)}

    with np.printoptions(precision=3, sign="+", threshold=1, legacy="1.25"):
        terse = run(study=mixed, reps=1)
    xr.testing.assert_equal(terse, run(study=mixed, reps=1))


@pytest.mark.parametrize("seconds", [0, 60])
def test_a_failed_write_carries_the_result(path, monkeypatch, seconds):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(checkpoints, "_SECONDS", seconds)
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="No space") as caught:
        run(path)
    assert caught.value.result.reps.max() == 20_000


def test_a_file_held_for_a_while_does_not_end_the_study(path, hold, monkeypatch):
    monkeypatch.setattr(checkpoints, "_SECONDS", 0)
    hold(3)
    with pytest.warns(UserWarning, match="holding it open; the study goes on"):
        result = run(path)
    xr.testing.assert_identical(xr.load_dataset(path), result)


def test_the_work_goes_beside_a_file_that_stays_held(path, hold):
    path.with_name("a.nc.new").write_text("mine")
    hold(100)
    with pytest.raises(PermissionError, match=r"The work is in .*a\.nc\.new1") as caught:
        run(path)
    assert caught.value.result.complete
    xr.testing.assert_identical(xr.load_dataset(path.with_name("a.nc.new1")), caught.value.result)
    assert path.with_name("a.nc.new").read_text() == "mine"


def test_a_folder_without_locks_still_keeps_out_a_second_run(path, monkeypatch):
    def no_locks(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", no_locks)
    assert run(path).complete
    with pytest.raises(el.StudyError, match="another run is writing it"):
        run(path, lambda units: run(path))
    assert list(path.parent.iterdir()) == [path]


def test_resume_keeps_permissions_and_attributes_and_says_what_it_drops(path):
    edited = xr.load_dataset(path).assign_attrs(author="me")
    edited["units"].attrs["long_name"] = "pumps"
    edited["exact"].attrs["units"] = "hours since 2020-01-01"
    edited = edited.assign(cost=edited.units * 3.0, error=edited.estimate - 3)
    edited.to_netcdf(path, engine="h5netcdf")
    path.chmod(0o640)
    with pytest.warns(UserWarning, match="drops cost, error"):
        run(path)
    after = xr.load_dataset(path, decode_times=False)
    assert (after.author, after["units"].long_name) == ("me", "pumps")
    assert os.name != "posix" or stat.S_IMODE(path.stat().st_mode) == 0o640


@pytest.mark.skipif(os.name != "posix", reason="replaces an open file")
def test_resume_never_reads_through_an_open_handle(path):
    with xr.open_dataset(path, engine="h5netcdf") as handle:
        assert handle.reps.max() == 10_000
        run(path, reps=30_000)
        assert run(path, reps=1).reps.min() == 30_000


def test_names_that_differ_in_every_cell_are_refused_early():
    opened = []

    def named(n):
        opened.append(n)
        return {f"check {n}": {"n2": n * n}}

    with pytest.raises(el.StudyError, match="limit of 2,000,000 entries.*same names"):
        el.run_study(named, {"n": range(10_000)})
    assert len(opened) == 201
