import matplotlib as mpl

from tlpipe import job
from tlpipe.figures import style

recipe = snakemake.params.recipe
with job.logged(snakemake.log[0]), mpl.rc_context(style.STYLE):
    style.save(job.call(recipe["call"]), recipe["note"], snakemake.output)
