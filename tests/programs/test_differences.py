"""A program with no tangent linear code, against the same program's own tangent."""

from pathlib import Path

import numpy as np
import pytest
from netCDF4 import Dataset

from tests.support import ring
from tests.support.programs import errors, planned, run, write_starts
from tlpipe.errors import InputError

BARE = {"nonlinear": "ring {length} {start} {output}", "tangent": "differences", "length": 6}


@pytest.mark.parametrize(("kind", "tolerance"), [("f8", 1e-3), ("f4", 0.05)])
def test_differences_give_the_standard_run_and_their_own_floor(kind, tolerance):
    write_starts(kind)
    exact = errors(run(steps=6, runs="standard", sizes=0.5))[0.5, "standard", 1]
    found = errors(run(**BARE, sizes=0.5, floor_size=None))
    small = 1e-4 if kind == "f8" else 1e-2
    assert found.keys() == {(0.5, "standard", 1), (small, "floor", 1)}
    assert found[0.5, "standard", 1] == pytest.approx(exact, rel=tolerance)
    # The error of a difference is that of the tangent at its size, which is half the floor's.
    assert found[small, "floor", 1] == pytest.approx(exact * small, rel=0.3)


def test_restarts_approach_the_optimal_run_which_is_exact(caplog):
    found = [errors(run(**BARE, restart_every=n, sizes=0.5))[0.5, "optimal", 1] for n in (3, 1)]
    assert found[0] > 1e-4 and found[1] < 1e-9
    assert "restart" not in caplog.text


def without_first_record(*files):
    written = ring.read(files[-1])
    ring.write(files[-1], written["x"][1:], written["time"][1])
    return 0


def counting_from_zero(*files):
    ring.write(files[-1], ring.read(files[-1])["x"])
    return 0


@pytest.mark.parametrize("after", [without_first_record, counting_from_zero])
def test_pieces_follow_however_the_program_stores_its_times(after):
    found = errors(run(after=after, **BARE | {"length": 3}, restart_every=1, runs="optimal"))
    assert found[1, "optimal", 1] < 1e-9


def test_a_piece_starts_at_its_time_in_the_starts_own_units():
    with Dataset("a.nc", "r+") as file:
        file["time"].units, file["time"][:] = "hours since 2000-02-29", 2400
    seen = []

    def in_days(start, output):
        seen.append(ring.read(start)["time"].item())
        ring.write(output, ring.read(output)["x"], seen[-1] / 24)
        return 0

    run(after=in_days, **BARE, restart_every=3, runs="optimal")
    assert np.unique(seen) == pytest.approx([2400, 2400 + 24 * 3 * ring.DT])


def test_a_restart_that_is_not_exact_is_a_warning(caplog):
    def with_another_first_step(*files):
        written = ring.read(files[-1])
        written["x"][1:] += 1e-4
        ring.write(files[-1], written["x"], written["time"][0])
        return 0

    run(after=with_another_first_step, **BARE, restart_every=3, runs="optimal")
    assert "A restart does not reproduce the run" in caplog.text


def test_a_command_that_ignores_its_length_is_refused():
    def for_the_whole_window(*files):
        ring.main(6, files[0], output=files[1])
        return 0

    with pytest.raises(InputError, match=r"Have the command run for .length."):
        run(after=for_the_whole_window, **BARE, restart_every=3)
    assert not Path("results/tables").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"restart_every": 4}, "does not divide the length"),
        ({"restart_every": 12}, "does not divide the length"),
        ({"restart_every": 6e-6}, "commands, and the limit"),
        ({"restart_every": 3, "tangent": None}, "serves only `tangent: differences`"),
        ({"runs": "optimal"}, "Give `length` and `restart_every`"),
        ({"runs": "relinearized"}, "relinearized, which needs a `tangent` command"),
    ],
)
def test_mistakes_are_named(changes, message):
    with pytest.raises(InputError, match=message):
        planned(**BARE | changes)
