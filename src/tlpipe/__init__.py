"""How far can a tangent linear model be trusted, and how can that limit be pushed?

The public library is `tlpipe.models`, `tlpipe.methods`, `tlpipe.assimilation`, `tlpipe.errors` and
`tlpipe.netcdf.read`. Everything else serves the workflow and may change.
"""
