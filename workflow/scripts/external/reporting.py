"""What a comparison has to say goes to the job's log, and its warnings to the screen too."""

import xarray as xr

from tlpipe.job.process import log


def reported(result: xr.Dataset) -> xr.Dataset:
    for line in result.attrs["warnings"].splitlines():
        log.warning(line)
    log.info(result.attrs["layout"])
    log.info(result.attrs["comment"])
    return result
