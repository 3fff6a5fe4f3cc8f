import numpy as np
import pytest
import xarray as xr

from tlpipe.figures.fields import fields_figure


def increment(**sizes):
    values = np.random.default_rng(0).normal(size=(3, *sizes.values()))
    return xr.DataArray(values, {"lead_time": [0, 1, 2]}, ["lead_time", *sizes], name="q")


def drawn(figure):
    return [ax.collections[0].get_array() for ax in figure.axes if ax.collections]


def test_a_map_is_of_the_last_time_and_the_level_with_the_largest_increment():
    truth = increment(level=4, y=5, x=6)
    truth[:, 2] *= 10
    figure = fields_figure(truth, {"Thrice": 3 * truth.transpose(), "Lost": truth * np.inf})
    shown, _, _, lost, _ = drawn(figure)
    np.testing.assert_array_equal(shown, truth[-1, 2])
    assert figure.axes[2].get_title() == f"Error, at most {2 * abs(truth[-1, 2]).max().item():.2g}"
    assert lost.mask.all()
    assert "at time 2, level 2" in figure.get_supxlabel()


@pytest.mark.parametrize("sizes", [{"y": 1, "x": 6}, {"x": 6, "y": 1}, {"z": 1, "y": 1, "x": 6}])
def test_axes_of_length_one_are_not_those_of_a_map(sizes):
    truth = increment(**sizes)
    shown = drawn(fields_figure(truth, {"Half": truth / 2}))[0]
    np.testing.assert_array_equal(shown, truth.squeeze().T)


def test_one_dimension_is_drawn_against_time_and_none_as_a_curve():
    truth = increment(x=6)
    np.testing.assert_array_equal(drawn(fields_figure(truth, {"Half": truth / 2}))[2], -truth.T / 2)
    error = fields_figure(truth[:, 0], {"Half": truth[:, 0] / 2}).axes[2].lines[0]
    np.testing.assert_array_equal(error.get_ydata(), -truth[:, 0] / 2)
