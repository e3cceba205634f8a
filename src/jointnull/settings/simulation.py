"""Simulation studies."""

from typing import Annotated, Literal

from pydantic import Field

from jointnull.settings.analysis import MOST_RESAMPLES, NullSettings
from jointnull.settings.base import Number, OneOrMore, Options, Whole
from jointnull.settings.procedures import ProcedureSettings
from jointnull.settings.statistic import StatisticSettings

Shape = Literal["normal", "skewed", "heavy-tailed"]
DataKind = Literal["statistics", "normal", "skewed", "heavy-tailed", "sparse-binary"]
Correlation = Literal["independent", "neighbours", "ar1", "blocks", "equal"]
Mixture = Literal["estimated", "known"]
Positive = Annotated[Number, Field(gt=0)]
Axis = Field(min_length=1)


class Grid(Options):
    """Each key takes one value or a list. Every combination is a scenario."""

    data: Annotated[OneOrMore[DataKind], Axis] = Field(
        ["statistics"],
        description="What is drawn: Gaussian `statistics` with their exact null, or whole data sets whose features "
        "are `normal`, `skewed` (lognormal), `heavy-tailed` (t with 3 degrees of freedom) or `sparse-binary`.",
    )
    hypotheses: Annotated[OneOrMore[Annotated[Whole, Field(ge=1)]], Axis] = Field(
        [100], description="The number of features."
    )
    null_fraction: Annotated[OneOrMore[Annotated[Number, Field(ge=0, le=1)]], Axis] = Field(
        [0.9], description="The share of the features that have no effect."
    )
    shift: Annotated[OneOrMore[Number], Axis] = Field(
        [3.0], description="The effect of the other features, in standard errors."
    )
    correlation: Annotated[OneOrMore[Correlation], Axis] = Field(
        ["independent"],
        description="Which features are correlated: none, `neighbours` only, all by distance (`ar1`), those within "
        "`blocks`, or all pairs (`equal`).",
    )
    rho: Annotated[OneOrMore[Annotated[Number, Field(ge=0, lt=1)]], Axis] = Field(
        [0.5], description="The strength of that correlation; at most 0.5 for `neighbours`."
    )
    block_size: Annotated[OneOrMore[Annotated[Whole, Field(ge=1)]], Axis] = Field(
        [10], description="The features in one block, for `correlation: blocks`."
    )
    mixture: Annotated[OneOrMore[Mixture], Axis] = Field(
        ["estimated"],
        description="Empirical Bayes: the density of all statistics is `estimated`, as in a real analysis, or "
        "`known`, as in the paper's simulations (for `data: statistics` only).",
    )
    samples: Annotated[OneOrMore[Annotated[Whole, Field(ge=2)]], Axis] = Field(
        [20], description="Data sets: the samples in each group, or in all where the test has no groups."
    )
    size_ratio: Annotated[OneOrMore[Annotated[Number, Field(ge=1)]], Axis] = Field(
        [1.0], description="Data sets with groups: the later groups are this many times as large as the first."
    )
    spread_ratio: Annotated[OneOrMore[Positive], Axis] = Field(
        [1.0], description="Data sets with groups: the first group's standard deviation, when the others' is 1."
    )
    outcome: Annotated[OneOrMore[Shape], Axis] = Field(
        ["normal"], description="Data sets with a numeric outcome: its distribution."
    )
    carriers: Annotated[OneOrMore[Annotated[Number, Field(gt=0, le=0.5)]], Axis] = Field(
        [0.1], description="`sparse-binary` data: the chance that a sample carries a feature."
    )
    confounding: Annotated[OneOrMore[Annotated[Number, Field(ge=0, lt=1)]], Axis] = Field(
        [0.0],
        description="Data sets, for tests that take covariates: the correlation of the outcome and of every feature "
        "with a confounder, which is given to the test as a covariate.",
    )


class Simulation(ProcedureSettings, NullSettings, StatisticSettings, Grid):
    """A grid of scenarios, and the analysis that is run on each."""

    test: str | None = Field(
        None, description="Data sets: the test. When left out, `t_carriers` for `sparse-binary`, else `t_welch`."
    )
    resamples: Whole = Field(999, ge=1, le=MOST_RESAMPLES, description="The number of resamples in each run.")
    runs: Whole = Field(1000, ge=2, le=10_000_000, description="How often each scenario is drawn and analysed.")
    shards: Whole = Field(2, ge=1, le=10_000, description="Jobs that share the runs. Never changes a result.")


class PaperTables(Options):
    runs: Whole = Field(1000, ge=2, le=10_000_000, description="Runs of each scenario; the paper has 1,000.")
    seed: Whole = Field(1, ge=0, description="The seed of all random draws.")
    shards: Whole = Field(2, ge=1, le=10_000, description="Jobs that share the runs. Never changes a result.")


class SimulationKeys(Options):
    """Top-level keys of the config."""

    paper_tables: bool | PaperTables = Field(
        False,
        description="Reproduce Tables 1-9 of Working Paper 172, as results/simulation/paper_tables.tsv: `true`, or "
        "any of the keys `runs`, `seed` and `shards`.",
    )
    simulations: dict[str, Simulation] = Field(
        {}, description="Your own simulations, by name. Each gives results/simulation/<name>.tsv."
    )

    def paper_study(self) -> PaperTables | None:
        return PaperTables() if self.paper_tables is True else self.paper_tables or None

    def simulates(self) -> bool:
        return bool(self.paper_tables or self.simulations)
