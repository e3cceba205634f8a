report: "../../report/captions/workflow.rst"


rule report:
    input:
        results=expand(rules.publish_result.output, analysis=CONFIG.analyses),
        sets=SET_OUTPUTS,
        calibrations=CALIBRATION_OUTPUTS,
        simulations=SIMULATION_OUTPUTS,
        truths=[by_content(path) for path in INPUTS.truths.values() if "{" not in path],
        mark=unprefixed(REPORT_MARK),
    output:
        page=report("results/report.html", caption="../../report/captions/page.rst", category="Report"),
        listing="results/figures/.written",
        # Copies for `snakemake --report`. Snakemake deletes such a folder, with whatever a user has put there.
        figures=report(
            directory(".snakemake/jointnull/figures"),
            patterns=["{section}/{figure}.svg"],
            caption="../../report/captions/figure.rst",
            category="{section}",
        ),
    log:
        "logs/report.log",
    localrule: SMALL
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_by_input(5),
        runtime=minutes_by_input,
    params:
        config=lambda wildcards: CONFIG.model_dump(mode="json", exclude_unset=True),
        truths=lambda wildcards: INPUTS.truths,
    script:
        "../../scripts/report.py"
