# The period and box of the thesis's chapter 2, from WeatherBench 2's public copy of ERA5:
#
#     uv run --extra gcs snakemake --cores 8 thesis --configfile config/august2007.yaml
#
# It has been tested on a local store of the same layout, but not run on this one.
format_version: 1

cape:
  series: analysis
  physics: true # without it a forecast keeps the CAPE of its start, and has no daily cycle
  analyses: gs://weatherbench2/datasets/era5/1959-2023_01_10-6h-240x121_equiangular_with_poles_conservative.zarr
  start: "2007-08-15T00:00"
  end: "2007-08-30T12:00"
  box: {south: 55, north: 65, west: 10, east: 30}
  truncation: 63
  levels: 20
  case: "2007-08-21T18:00" # 12 h before the storm over south-west Finland
  periods: # of Fig. 2.9
    - ["2007-08-15T06:00", "2007-08-17T00:00"]
    - ["2007-08-17T06:00", "2007-08-19T06:00"]
    - ["2007-08-21T00:00", "2007-08-24T06:00"]
    - ["2007-08-27T00:00", "2007-08-30T06:00"]
