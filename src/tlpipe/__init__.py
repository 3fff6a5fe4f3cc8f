"""How far can a tangent linear model be trusted, and how can that limit be pushed?

The public library is `tlpipe.models`, `methods`, `assimilation` and `errors`, with
`assessment.assess`, `advection.solid_body` and `netcdf.read`. The rest serves the workflow and may
change.
"""
