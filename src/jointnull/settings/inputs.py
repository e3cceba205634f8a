"""Where an analysis's data come from, and how they are prepared."""

import os
import re
from collections.abc import Mapping
from numbers import Integral
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from jointnull.settings.base import Number, OneOrMore, Options, Whole, brought_by_tests
from jointnull.settings.choices import ALL, OUTCOMES, Choice

CLS_COLUMN = "class"
_FILE = re.compile(r"://|\.(bed|tsv|csv|txt|tab|gz|bgz|bz2|xz|zip|zst|xlsx|parquet|gct|h5ad|pheno?)$", re.IGNORECASE)
MEDIAN, COMPOSITION = OF_AMOUNTS = "median", "composition"  # the values of `normalize` that are not for counts alone


def _as_typed(value: Any) -> Any:
    """YAML reads yes and no as booleans, and NumPy's integers are not Python's."""
    return str(value).lower() if isinstance(value, bool | Integral) else value


Value = Annotated[str, BeforeValidator(_as_typed)]


class CodonSettings(Options):
    """How amino acid calls become 0/1 features."""

    baseline: Literal["most-common", "consensus"] = Field(
        "most-common",
        description="The codon call that is coded 0: the most common among the samples analysed, or the consensus "
        "(from `consensus`, `reference`, or the table's own marks).",
    )
    consensus: str | dict[str, str] | None = Field(
        None,
        description="Consensus amino acids, from position 1 on; by gene if there are several. With "
        "`baseline: consensus` they are coded 0. HIVDB tables mark their own consensus with `-`.",
    )
    mixtures: Literal["mutant", "missing"] = Field("mutant", description="How a mixture of amino acids counts.")
    per_mutation: bool = Field(False, description="One feature per mutation (`P90M`), not per position.")
    positions: OneOrMore[str] | None = Field(
        None, description="Positions to keep, such as `[10-50, 90]` or `[pr4-99, rt38-223]`. All when left out."
    )


class AlignmentSettings(Options):
    """How aligned sequences become calls."""

    sequence_type: Literal["nucleotides", "amino-acids"] | None = Field(
        None, description="What an alignment holds. Recognised when left out."
    )
    compare: Literal["amino-acids", "codons", "nucleotides"] = Field(
        "amino-acids", description="What is compared in a nucleotide alignment. `nucleotides` tests each site."
    )
    frame: Literal[1, 2, 3] | dict[str, Literal[1, 2, 3]] | None = Field(
        None,
        description="The column at which the first codon starts; by gene if there are several. "
        "1 when left out, unless that frame is full of stops.",
    )
    first_position: Whole | dict[str, Whole] = Field(
        1, description="The number of an alignment's first codon; by gene if there are several."
    )
    reference: str | dict[str, str] | None = Field(
        None,
        description="The name of a sequence in the alignment that numbers the positions and serves as the consensus; "
        "by gene if there are several. It is not a sample.",
    )
    gaps: Literal["deletion", "missing"] = Field(
        "deletion", description="How a gap inside a sequence counts. Gaps at its ends are always missing."
    )


class GenotypeSettings(Options):
    """How PLINK and VCF genotypes become numbers."""

    coding: Literal["additive", "dominant", "recessive"] = Field(
        "additive", description="Genotypes as 0, 1, 2 copies of the allele; or 1 for any copy; or 1 for two copies."
    )
    allele: Literal["listed", "minor"] = Field(
        "listed",
        description="The allele that is counted: the one listed (A1 in a .bim, ALT in a VCF), or the rarer one "
        "among all the file's samples.",
    )


class MissingSettings(Options):
    """What stands for a missing value, besides NA and its like."""

    missing_values: OneOrMore[Value] | None = Field(
        None,
        description="Codes that stand for a missing value, such as `-999` or `n.d.`, in the features and in the sample "
        "sheet. 0 applies to the features alone.",
    )


class MatrixSettings(Options):
    """How a table of numbers is read."""

    orientation: Literal["samples-in-rows", "samples-in-columns"] | None = Field(
        None, description="How a matrix lies. Follows from the sample IDs when left out."
    )
    sheet: str | None = Field(None, description="The sheet of a features workbook. The first when left out.")
    feature_id_column: str | None = Field(
        None, description="The features file's column of feature IDs, such as `gene_name`. Recognised when left out."
    )


class ContainerSettings(Options):
    """Which values are read from files that hold several kinds."""

    layer: str | None = Field(
        None,
        description="The layer of an AnnData file, or `raw`. When left out: `X`, but raw counts if `test: auto` is to "
        "add up the cells of `subjects`.",
    )
    value_column: str | None = Field(
        None,
        description="The column of values in a long table, such as `NPX`, or what each sample's column is called in a "
        "protein table, such as `iBAQ`. Recognised when left out.",
    )
    sample_column: str | None = Field(
        None, description="The column of sample IDs in a long table. Recognised when left out."
    )
    count_column: str | None = Field(
        None,
        description="The column to read from one file for each sample, such as `TPM`; for STAR, `unstranded`, "
        "`forward` or `reverse`. The counts when left out.",
    )
    dosages: bool | None = Field(
        None,
        description="Read dosages (a VCF's DS field) in place of called genotypes. When left out, a .pgen gives its "
        "dosages for the additive coding, and a VCF only if it has no GT field.",
    )


class ReadingSettings(
    MissingSettings, ContainerSettings, GenotypeSettings, AlignmentSettings, CodonSettings, MatrixSettings
):
    """The keywords of `read_features`."""

    format: str | None = Field(None, description="The format of the features file. Recognised when left out.")


class FormulaSettings(Options):
    """A model of several columns, in place of `outcome`."""

    formula: str | None = Field(
        None,
        description="The model of each feature, such as `~ batch + type * status`, in place of `outcome`. In Python "
        "its columns come from the second argument.",
    )
    terms: OneOrMore[str] | None = Field(
        None, description="The terms of `formula` that are tested, as one family. Its last when left out."
    )


class PreparationSettings(FormulaSettings, MissingSettings):
    """What is done to the data once samples are matched."""

    data_kind: str | None = Field(
        None,
        description="What the features are: `values`, `intensities`, `counts`, `abundances`, `fractions`, "
        "`genotypes`, `binary` or `codons`. It decides how `test: auto` prepares and tests them, and is recognised "
        "from the file and the values when left out.",
    )
    transform: Literal["log", "log2", "log10", "log1p", "rank"] | None = Field(
        None, description="A transform of the outcome. Samples whose outcome has no logarithm are named and left out."
    )
    levels: OneOrMore[Value] | None = Field(
        None,
        description="The outcome's groups, in order; samples in other groups are left out. Sorted when left out. "
        "An estimate is the second level minus the first.",
    )
    exclude: OneOrMore[Value] | None = Field(None, description="The IDs of samples to leave out.")
    rank: Literal["kingdom", "phylum", "class", "order", "family", "genus", "species", "strain", "totals"] | None = (
        Field(
            None,
            description="Of features that are nested, as in MetaPhlAn's tables, keep this rank. `totals` keeps the "
            "rows that are no part of another, as for HUMAnN. `test: auto` takes the species if there are any.",
        )
    )
    thin: bool | None = Field(
        None,
        description="For counts: drop reads at random from the deeper libraries, until depth no longer goes with the "
        "outcome. It follows `seed`. `test: auto` does so where the difference would give false findings.",
    )
    min_count: Number | None = Field(
        None,
        ge=0,
        description="For counts: keep the features with at least this many reads in as many samples as the smallest "
        "group has, or in half of the samples if there are no groups.",
    )
    keep_on_off: bool | None = Field(
        None,
        description="`min_count` also keeps a feature that has twice that many reads in 70% as many samples, such as "
        "one that is on in most of one group. `test: auto` sets it where it chooses `min_count`.",
    )
    min_prevalence: Number | None = Field(
        None,
        ge=0,
        le=1,
        description="Keep the features that are above 0 in at least this share of the samples. `test: auto` takes 0.1 "
        "for abundances.",
    )
    normalize: Literal["tmm", "median-ratio", "cpm", "median", "composition", False] | None = Field(
        None,
        description="For counts: take log2 counts per million, with library sizes that are scaled by the trimmed mean "
        "of M values (`tmm`), by the `median-ratio`, or not at all (`cpm`). For intensities: `median` takes each "
        "sample's typical deviation off the logarithms. For abundances: `composition` scales by the taxa that a sample "
        "has, fills the zeros and takes log2. `false` keeps `test: auto` from normalizing.",
    )
    slopes: bool | None = Field(
        None,
        description="With `subjects`: reduce each to its own slope in time, or its change between visits. When left "
        "out, that is done for a term such as `arm:time`, and for a few subjects whose trends differ.",
    )
    common_limit: bool | None = Field(
        None,
        description="For scaled intensities with gaps: make the values missing that the weakest samples could hardly "
        "have detected. `test: auto` does so where the limit of detection goes with the outcome.",
    )
    controls: OneOrMore[str] | None = Field(
        None,
        description="Features that are known not to change, such as spike-ins: IDs, or patterns such as `ERCC-*`. "
        "They alone put the samples on one scale, and are not tested.",
    )
    recentre: bool | None = Field(
        None,
        description="Take the centre of the effects that look null off all effects. `test: auto` does so after "
        "`normalize`, where the changes go mostly one way.",
    )
    select: OneOrMore[str] | None = Field(None, description="The IDs of the features to keep. All when left out.")
    feature_transform: Literal["log", "log2", "log10", "log1p", "logit", "rank"] | None = Field(
        None,
        description="A transform of each feature, made before the filters. Values that have no logarithm are counted "
        "and become missing. `logit` takes fractions or percentages. `rank` ranks the samples, "
        "with ties averaged.",
    )
    max_missing: Number = Field(1, ge=0, le=1, description="Drop features missing in a larger share of the samples.")
    min_variance: Number = Field(0, ge=0, description="Drop features whose sample variance is below this.")
    min_carriers: Whole = Field(
        0, ge=0, description="Drop features with fewer samples than this that differ from the most common value."
    )
    min_maf: Number | None = Field(
        None, ge=0, le=0.5, description="Drop variants whose minor allele frequency among the samples is below this."
    )
    impute: Literal["mean", False] | None = Field(
        None,
        description="`mean` puts each feature's mean in place of its missing values. When left out: `mean` for "
        "`logistic` and `mixed`, and otherwise `false`.",
    )
    principal_components: Whole | None = Field(
        None, ge=0, description="Add this many principal components of the features to the covariates."
    )

    given: OneOrMore[str] | None = Field(
        None,
        description="Features to adjust for, such as a lead variant or `L90M`; or `all`, to test each feature beside "
        "all the others.",
    )
    window: Whole | None = Field(
        None,
        ge=0,
        le=10**10,
        description="Map cis-QTL: test each of the `outcomes`, from a BED file, against the variants within this many "
        "bases of it.",
    )

    @property
    def has_filters(self) -> bool:
        return bool(self.max_missing < 1 or self.min_variance or self.min_carriers)

    @property
    def is_given_all(self) -> bool:
        return self.given == [ALL]

    @property
    def adds_covariates(self) -> str:
        """Returns the key, if any, by which the preparation adds to the covariates."""
        return "principal_components" if self.principal_components else "given" * bool(self.given)

    def for_preparation(self) -> "Preparation":
        return self if isinstance(self, Preparation) else Preparation.parse(self.only(PreparationSettings))


class Preparation(PreparationSettings):
    """The settings of the preparation, with what follows from the test. Not for users."""

    automatic: bool | None = False  # whether `auto` settles what is left out; None if the data decide that
    defaults: tuple[Choice, ...] = ()  # the test's, for the keys that are left out
    steps: tuple[str, ...] = ()  # the test's
    keeps_samples: bool | None = False  # whether the samples of `subjects` stay apart; None if the design decides
    seed: int = 0  # the analysis's, if a step may draw at random

    @property
    def leaves_scale_open(self) -> bool:
        return self.normalize is None and self.feature_transform is None


class SampleColumns(Options):
    """Names of the sample sheet's columns, by role. `analyze` takes the columns themselves."""

    outcome: OneOrMore[str] | None = Field(
        None, description="The outcome column. Left out for one-sample tests; `[time, event]` for `cox`."
    )
    outcomes: OneOrMore[str] | None = Field(
        None,
        description="Several outcomes, in place of `outcome`: columns, a pattern such as `IC50_*`, or a file. In "
        "Python also a DataFrame. Each is a number or two groups. All pairs of feature and outcome are one family.",
    )
    covariates: OneOrMore[str] | None = Field(
        None, description="Columns to adjust for. In a config or command, `*` stands for all that are otherwise unused."
    )
    blocks: OneOrMore[str] | None = Field(
        None, description="Pairs, blocks or strata. Samples are resampled within them."
    )
    subjects: OneOrMore[str] | None = Field(
        None,
        description="Whom each sample comes from, for repeated measures or single cells. A subject's samples are "
        "joined into one, or into one for each value of the outcome.",
    )
    weights: str | None = Field(None, description="A column of sample weights.")
    frequency: str | None = Field(None, description="A column that says how many subjects each row stands for.")

    @classmethod
    def added_groups(cls) -> list[type[Options]]:
        return [*super().added_groups(), *brought_by_tests("own_columns")]


def outcomes_file(given: Any) -> str | None:
    """Returns the file that `outcomes` names, if it does not name columns."""
    only = given[0] if isinstance(given, list) and len(given) == 1 else given
    if not isinstance(only, str | os.PathLike):
        return None
    name = str(os.fspath(only))
    return name if not isinstance(only, str) or _FILE.search(name) or Path(name).is_file() else None


class SourceSettings(ReadingSettings, SampleColumns):
    """The files of an analysis in a config."""

    features: str | dict[str, str] = Field(
        description="The features file: a path or URL. For several genes, a file for each prefix: "
        "`{pr: pr.fasta, rt: rt.fasta}`. For a file of counts for each sample, a pattern: `counts/*.txt`."
    )
    samples: str | list[str] | None = Field(
        None,
        description="The sample sheet: a path or URL, or a list of sheets to join by ID. Left out when the features "
        "file carries the outcome.",
    )
    kinship: str | None = Field(
        None,
        description="`mixed`: a file with the samples' kinship matrix, as GEMMA, PLINK or GCTA write it. It comes "
        "from the features when left out.",
    )
    file_column: str | None = Field(
        None,
        description="The sample sheet's column with each sample's file of counts. `features` is then their folder.",
    )
    samples_sheet: str | None = Field(None, description="The sheet of a samples workbook. The first when left out.")
    id_column: str | None = Field(None, description="The sample sheet's column of IDs. Recognised when left out.")
    subset: dict[str, OneOrMore[Value]] | None = Field(
        None, description="Keep only samples with one of these values in each column: `{subtype: [B, C]}`."
    )

    @field_validator("features")
    @classmethod
    def _gene_prefixes(cls, features: str | dict[str, str]) -> str | dict[str, str]:
        if not features:
            raise ValueError("is empty. Give a path or URL.")
        for gene in features if isinstance(features, dict) else ():
            if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]{0,30}", gene):
                raise ValueError(f"{gene!r} can't be a gene's prefix. Use letters and digits, starting with a letter.")
        return features

    @model_validator(mode="after")
    def _files_need_a_sheet(self) -> Self:
        if self.file_column and not (self.samples and isinstance(self.features, str)):
            raise ValueError("`file_column` needs a sample sheet as `samples`, and one folder as `features`.")
        return self

    @model_validator(mode="before")
    @classmethod
    def _outcome_of_cls(cls, given: Any) -> Any:
        """A CLS file has only one column, and no name for it."""
        if (
            isinstance(given, Mapping)
            and not given.get("outcome")
            and str(given.get("samples")).lower().endswith(".cls")
        ):
            return {**given, "outcome": CLS_COLUMN}
        return given

    def feature_keys(self) -> dict[str, str]:
        """Returns the key in `sources` of each gene's file. A single file's gene is the empty string."""
        return {"": "features"} if isinstance(self.features, str) else {g: f"features_{g}" for g in self.features}

    def sources(self) -> dict[str, str]:
        """Every path or URL that is read, by a name that is safe in a file name."""
        files = {"": self.features} if isinstance(self.features, str) else self.features
        features = {key: files[gene] for gene, key in self.feature_keys().items()}
        others = {"kinship": self.kinship, OUTCOMES: outcomes_file(self.outcomes)}
        return features | self.sheets() | {key: file for key, file in others.items() if file}

    def sheets(self) -> dict[str, str]:
        """Returns the part of `sources` that is sample sheets."""
        files = [self.samples] if isinstance(self.samples, str) else self.samples or []
        return {"samples" if number == 1 else f"samples_{number}": file for number, file in enumerate(files, 1) if file}
