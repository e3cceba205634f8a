from jointnull.workflow.resources import demands

SIMULATION_OUTPUTS = expand("results/simulation/{study}.tsv", study=SIMULATIONS)


wildcard_constraints:
    study=NAME_PATTERN,


rule simulation_shard:
    input:
        mark=study_mark,
    output:
        temp("results/simulation/work/{study}/{shard}-of-{shards}.npz"),
    log:
        "logs/simulation/{study}/{shard}-of-{shards}.log",
    priority: 1  # long, and waits for nothing
    conda:
        ENVIRONMENT
    resources:
        mem_mb=lambda wildcards, attempt: attempt * demands(SIMULATIONS[wildcards.study]).mem_mb,
        runtime=lambda wildcards, attempt: attempt * demands(SIMULATIONS[wildcards.study]).minutes,
    params:
        settings=lambda wildcards: SIMULATIONS[wildcards.study].model_dump(mode="json", exclude={"shards"}),
    script:
        "../../scripts/simulation_shard.py"


rule merge_simulation:
    input:
        mark=study_mark,
        shards=lambda wildcards: expand(
            rules.simulation_shard.output,
            study=wildcards.study,
            shard=range(1, SIMULATIONS[wildcards.study].shards + 1),
            shards=SIMULATIONS[wildcards.study].shards,
        ),
    output:
        "results/simulation/{study}.tsv",
    log:
        "logs/simulation/{study}/merge.log",
    localrule: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=memory_by_input(3),
        runtime=minutes_by_input,
    params:
        settings=lambda wildcards: SIMULATIONS[wildcards.study].model_dump(mode="json", exclude={"shards"}),
    script:
        "../../scripts/merge_simulation.py"
