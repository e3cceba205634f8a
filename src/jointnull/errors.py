"""What goes wrong with input, and the wording shared by all messages."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that can't be used. The message names the place and the remedy."""


class AnalysisWarning(UserWarning):
    """Something about the data or the settings that affects how far a result can be trusted."""


def listing(names: Iterable[object], most: int = 8) -> str:
    """Returns the first few names, quoted, and a count of the rest."""
    every = list(names)
    shown = ", ".join(repr(str(name)) for name in every[:most])
    return shown if len(every) <= most else f"{shown} and {len(every) - most:,} more"


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


# What limma, DESeq2, edgeR, PLINK and the QTL tools call our options.
_PEER_NAMES = {
    "min_effect": "lfc lfcthreshold logfc foldchange fc",
    "formula": "design model full",
    "outcome": "condition group groups treatment pheno phenoname phenotype trait response",
    "covariates": "covar covarname cov batch confounders",
    "blocks": "block paired pair strata within",
    "subjects": "subject patient random",
    "terms": "coef reduced",
    "levels": "ref relevel",
    "alpha": "fdr padj pvalue pcutoff",
    "procedures": "adjust adjustmethod padjustmethod method correction",
    "resamples": "mperm perm nperm permute permutations nboot",
    "min_maf": "maf",
    "max_missing": "geno",
    "min_count": "mincounts",
    "features": "bfile pfile vcf counts",
    "samples": "coldata metadata",
    "outcomes": "bed phenotypes",
    "window": "ciswindow",
    "sets": "gmt genesets pathways",
    "principal_components": "pca pcs",
}


def ours_for(kind: str, name: str, valid: Iterable[str]) -> str:
    """Says that an option or key is not valid, and what it is called here if another program has one of that name."""
    spelled = {choice.lstrip("-").replace("-", "_"): choice for choice in valid}
    plain = "".join(filter(str.isalnum, name.lower()))
    for ours, theirs in _PEER_NAMES.items():
        if plain in theirs.split() and ours in spelled:
            return f"Unknown {kind} {name!r}. Here that is called {spelled[ours]!r}."
    return unknown(kind, name, spelled.values(), listed=kind != "option")


def unknown(kind: str, name: object, valid: Iterable[str], listed: bool = True) -> str:
    """Says that a name is not valid, and which is nearest. If that is far off, the valid ones may be `listed`."""
    by_lower = {choice.lower(): choice for choice in valid}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower, n=1, cutoff=0.0)
    if not nearest:
        return f"Unknown {kind} {str(name)!r}. There are none to choose from."
    message = f"Unknown {kind} {str(name)!r}. Did you mean {by_lower[nearest[0]]!r}?"
    if listed and difflib.SequenceMatcher(None, str(name).lower(), nearest[0]).ratio() < 0.7:
        message += f" The choices are {listing(by_lower.values(), 20)}."
    return message


def as_code(names: Iterable[str]) -> str:
    """Names of ours, such as procedures, as a config spells them."""
    return ", ".join(f"`{name}`" for name in names)
