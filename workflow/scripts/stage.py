from tlpipe import job, netcdf

recipe = snakemake.params.recipe
job.configure_jax(snakemake.threads)
with job.logged(snakemake.log[0]):
    netcdf.write(job.call(recipe["call"]), snakemake.output[0], recipe["provenance"])
