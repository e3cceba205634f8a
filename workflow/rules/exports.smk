EXPORT_OUTPUTS = [
    f"results/{name}/{kind}.tsv" for name, analysis in CONFIG.analyses.items() for kind in analysis.exports
]


rule export_table:
    input:
        **problem_files(),
    output:
        "results/{analysis}/{kind,groups|strata|distributions|resamples}.tsv",
    log:
        "logs/{analysis}/export_{kind}.log",
    localrule: LIGHT
    conda:
        ENVIRONMENT
    resources:
        mem_mb=null_memory,
        runtime=minutes_by_input,
    params:
        settings=null_settings,
    script:
        "../../scripts/export.py"
