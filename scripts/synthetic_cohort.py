from jointnull.simulation.cohort import write_synthetic_cohort
from jointnull.workflow.job import job

with job(snakemake.log[0]):
    write_synthetic_cohort(snakemake.params.seed, snakemake.output.cohort, snakemake.output.truth)
