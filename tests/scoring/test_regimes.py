import numpy as np
import pytest
import xarray as xr

from tlpipe.scoring.regimes import AMPLITUDE, by_similarity, find_regime

NAN = np.nan


def indices(similarity, times=(0, 1, 2, 3), **others):
    variables = {"similarity": similarity, **others}
    return xr.Dataset(
        {name: ("lead_time", np.array(values, float)) for name, values in variables.items()},
        {"lead_time": list(times)},
    )


@pytest.mark.parametrize(
    ("run", "duration", "ended_by"),
    [
        (indices([1, 0.8, 0.6, NAN]), 1.5, "similarity"),
        (indices([0.5, 1, 1, 1]), 0, "similarity"),
        (indices([1, 1, 1, 0.7]), 3, "window"),
        (indices([1, 0.1, 0, 0]), 1, "first_interval"),
        (indices([0.1, 0, 0, 0], times=(2, 3, 4, 5)), 2, "first_interval"),
        (indices([0.8, 0.6, 0, 0], times=(2, 3, 4, 5)), 2.5, "similarity"),
        (indices([1, 1, NAN, NAN], norm=[1, 1, NAN, NAN]), 2, "overflow"),
        (indices([1, 1, NAN, NAN], norm=[1, 1, 0, 0]), NAN, "undefined"),
        (indices([NAN] * 4), NAN, "undefined"),
        (indices([NAN] * 4, true_norm=[0] * 4), NAN, "no_increment"),
        (indices([1, 1, NAN, NAN], true_norm=[1, 1, 0, 0]), NAN, "no_increment"),
        (indices([NAN, 0.8, 0.6, 0], true_norm=[0, 1, 1, 1]), 1.5, "similarity"),
        (indices([1, 1, 0, 0], true_norm=[99, 99, 2, 2], round_off=[1] * 4), NAN, "round_off"),
        (indices([1, 1, 0, 0], true_norm=[99, 99, 99, 2], round_off=[1] * 4), 1.3, "similarity"),
    ],
)
def test_what_ends_a_regime(run, duration, ended_by):
    regime = find_regime(run, by_similarity())
    assert (regime.duration, regime.ended_by) == (pytest.approx(duration, nan_ok=True), ended_by)
    assert bool(regime.remark) == (np.isnan(duration) or ended_by == "first_interval")
    assert not regime.at_least > regime.duration


def test_backward_with_another_threshold_and_the_error_of_two_members():
    members = [indices([0, 0.2, 1, 1]), indices([0, 0, 1, 1])]
    regime = find_regime(xr.concat(members, "member"), by_similarity(0.5), backward=True)
    assert regime.duration == pytest.approx(1 + 0.5 / 0.9)
    assert regime.standard_error == pytest.approx((0.5 / 0.8 - 0.5) / 2)


@pytest.mark.parametrize("ratios", [[1, 1, 4, 4], [1, 1, 0.25, 1]])
def test_the_amplitude_may_be_off_by_a_factor_of_two_either_way(ratios):
    regime = find_regime(indices([1] * 4, relative_norm=ratios), AMPLITUDE)
    assert (regime.duration, regime.ended_by) == (pytest.approx(1.5), "amplitude")
