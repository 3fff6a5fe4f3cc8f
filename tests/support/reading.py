"""What the tests of the readers share."""

import xarray as xr

from tests.support.atmospheres import analyses
from tlpipe.inputs.analyses.reading import analysis

TIME = "2007-08-15T06:00"
BOTH = analyses()
CLEAN = BOTH.drop_vars("r")


def written(folder, *datasets, **options):
    paths = [str(folder / f"{i}.nc") for i in range(len(datasets))]
    for data, path in zip(datasets, paths, strict=True):
        data.to_netcdf(path, **options)
    return paths


def read(folder, *datasets, **options):
    return analysis(written(folder, *datasets, **options), TIME, 15)


def labelled(data, name, values, **attributes):
    return data.assign({name: values.assign_attrs(attributes)})


def assert_same(ours, clean, tolerance=1e-6):
    xr.testing.assert_equal(ours.coords.to_dataset(), clean.coords.to_dataset())
    for name in "uvtzq":
        assert abs(ours[name] - clean[name]).max() < tolerance * abs(clean[name]).max(), name
