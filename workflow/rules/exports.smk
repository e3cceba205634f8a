from jointnull.workflow.leftovers import export_output

EXPORT_OUTPUTS = [
    f"results/{name}/{export_output(kind)}" for name, analysis in CONFIG.analyses.items() for kind in analysis.exports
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


rule export_result:
    input:
        result=[f"results/{{analysis}}/{name}" for name in RESULT_FILES],
        sets=lambda wildcards: [
            f"results/{wildcards.analysis}/{name}" for name in SET_FILES if CONFIG.analyses[wildcards.analysis].sets
        ],
    output:
        r"results/{analysis}/{file,results\.xlsx|gwas_ssf\.tsv|figures/\.written}",
    log:
        "logs/{analysis}/export/{file}.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_by_input(10),
        runtime=minutes_by_input,
    params:
        citation=lambda wildcards: CONFIG.analyses[wildcards.analysis].citation,
        synthetic=lambda wildcards: wildcards.analysis in INPUTS.truths,
    script:
        "../../scripts/export_result.py"
