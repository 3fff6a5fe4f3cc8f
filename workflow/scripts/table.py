from tlpipe import files, job

with job.logged(snakemake.log[0]):
    files.write_csv(job.call(snakemake.params.recipe["call"]), snakemake.output[0])
