"""All that is known of the columns and rows which describe data, and are not data. Add new names here."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import lru_cache

from jointnull.data.features import SYMBOL
from jointnull.parsing.labels import folded

DESCRIPTION, CHROMOSOME, POSITION = "description", "chromosome", "position"
CARRIED = (SYMBOL, DESCRIPTION, CHROMOSOME, POSITION)  # these reach the results
ALLELE, OTHER_ALLELE, FREQUENCY = "allele", "other_allele", "frequency"  # of variants: the first is the one counted
ID, OTHER = "id", "other"
SPARE, MOST_SPARE = "column/", 8  # starts the name of a further column of text, which is kept only for `sets`
END = f"{SPARE}end"  # of a feature of a BED file

_DATABASE = "(ensembl|entrez|ncbi|hgnc|mgi|refseq|uniprot|swissprot|unigene|genbank|kegg|hmdb|chebi|pubchem|omim)"
# Columns beside features in rows, by their names without case and punctuation. The first match counts.
_ABOUT_FEATURES = {
    SYMBOL: "(hugo|hgnc|mgi|gene|official|officialgene)?symbols?|(external|associated|pg|ucscref)?genenames?|(pg)?genes"
    "|ilmngene",
    DESCRIPTION: "(gene|protein|firstprotein)?(description|title|product|definition)s?|annotation|(pg)?proteinnames?"
    "|taxonomy|(consensus)?lineage",
    CHROMOSOME: "chr|chrom|chromosome(name)?|chrname|seqnames?|contig|scaffold",
    POSITION: "pos|position|bp|basepair(location)?|mapinfo|physicalposition|(genomic)?coordinate|tss"
    "|(chrom|gene|tx|peak)?start(pos|position|bp)?",
    ID: "ids?|idref|identifier|[pg]id|rs(id)?|clade(name)?|(majority)?proteinids?|proteingroups?|accession|spotid"
    f"|{_DATABASE}(gene|transcript|protein|tax|taxon)?(ids?|acc|accession)?|tax(on|onomy)?id|uniqid|"
    "(gb|go|ec|cas)(ids?|acc|number)|locus(tag|id)?|arrayaddressid"
    "|(gene|transcript|probe|probeset|feature|snp|variant|marker|protein|peptide|phenotype|target|peak|tracking|otu"
    "|nearestref|tss|row)(ids?)?|transcript(cluster)?ids?",
    OTHER: "(chrom|gene|tx|peak)?(end|stop)(pos|position|bp)?|strand|width|cm|morgans|geneticdistance|cytoband|band"
    "|(gene|transcript|protein|effective|eff|exon|exonic|sequence|union)?(length|len)s?|(percent(age)?)?(gene)?gc(content|percent)?"
    "|(gene|transcript|feature)(bio)?type|biotype|allele[012ab]?|alleles|counted|maf|qual|filter|info"
    "|(peak)?score|[pq]val(ue)?|padj|adjpval|fdr|log2?(fc|foldchange)|basemean|aveexpr|logcpm|lfcse|.+pval(ue)?s?"
    "|(row)?(mz|retentiontime)(min|max)?|rt(min|max)|mass|molweight(kda)?|mwkda"
    "|numberof.*|peptidecounts.*|(razorunique|unique|razor)?peptides.*|(unique|uniquerazor)?sequencecoverage.*|msmscount.*"
    "|(evidence|msms|modpeptide|.*site)ids|bestmsms|reverse|(potential)?contaminant|onlyidentifiedbysite|gweight|gorder"
    "|distancetotss|focusratio.*|n(proteotypic)?sequences|.*probability|combined.*(peptides|spectralcount)|codeclass"
    "|.*detection(p|pval|pvalue)?.*|.*abscall|.*beadstd(err|ev).*|.*nbeads.*|narrays.*",
}
_ABOUT_FEATURES_PATTERN = re.compile("|".join(f"(?P<{kind}>{names})" for kind, names in _ABOUT_FEATURES.items()))
# These could name a sample too (a positive control, a time point), so they count only beside a surer name.
_DOUBTFUL = ("pos", "bp", "start", "end", "stop", "cm", "gc", "maf", "mass", "band", "target", "peak", "reverse")
# Test statistics, which count only beside a column of p-values.
_STATISTICS, _PVALUES = ("t", "b", "f", "z", "lr", "stat", "statistic"), ("pvalue", "padj", "adjpval", "fdr")
# Measures of one sample, in the files of salmon, kallisto and RSEM.
_ONE_SAMPLE = ({"tpm", "numreads"}, {"tpm", "estcounts"}, {"tpm", "expectedcount"})
# Whichever way a table lies, these are never values. `length` or `ALT` may well be measured on samples in rows.
_NEVER_VALUES = re.compile("description|genename|(gene)?symbol|chr|chrom|chromosome|strand|refseq")

# Columns beside samples in rows. PAT and MAT are also genes, and sex may be tested, so each needs its company.
_FAMILY = ("fid", "famid", "familyid")
_INDIVIDUAL = ("iid", "indid", "individualid")
_PARENTS = (("pat", "mat"), ("father", "mother"), ("fatid", "motid"), ("paternalid", "maternalid"))
_WITH_PARENTS = ("sid", "sex", "phenotype", "pheno", "pheno1")
_MOTHUR = ("label", "numotus")

# The rows in which htseq-count, STAR and HUMAnN count what belongs to no feature, and Cluster weighs the samples.
_SUMMARY_ROWS = frozenset(
    {
        prefix + name
        for prefix in ("", "__", "X__")
        for name in ("no_feature", "ambiguous", "too_low_aQual", "not_aligned", "alignment_not_unique")
    }
    | {"N_unmapped", "N_multimapping", "N_noFeature", "N_ambiguous", "UNMAPPED", "UNINTEGRATED", "UNGROUPED"}
    | {"EWEIGHT", "EORDER"}
)
_UNKNOWN_TAXA = frozenset({"UNKNOWN", "UNCLASSIFIED", "unclassified"})  # MetaPhlAn's, beside its lineages

# Rows that give the columns' types. Each pattern is for the first cell of the row above, a line end, and the row.
_TYPE = "(string|character|text|factor|categorical|discrete|boolean|number|numeric|integer|float|double|continuous)"
_TYPE_ROWS = re.compile(
    r".*\n#(q2|sk):types(\t.*)?"  # QIIME 2
    r"|<phenotype>\ntaxa(\t(data|factor|covariate))+"  # TASSEL
    r"|.*\n#!\{.*"  # Perseus
    r"|hybridization ref\n(gene_id|gene|composite element ref|mirna_id)(\t[a-z].*)"  # MAGE-TAB, as TCGA has it
    r"|name\ntype(\t(group|numeric))+"  # Single Cell Portal
    r"|id(_1)?\n0(\t0)*(\t[dcbp])+"  # SNPTEST
    rf"|.*\n(types?|{_TYPE})?(\t{_TYPE}){{2,}}",
    re.IGNORECASE,
)
GROUP_TYPES = ("categorical", "factor", "discrete", "group", "d")

# What the rows of a sheet with samples in columns are called, and no sample is.
_COVARIATE = re.compile(r"age|sex|gender|bmi|batch|platform|(inferredcov|peer|peerfactor)\d+")
_COMPONENT = re.compile(r".*pc\d+")


@lru_cache(maxsize=4096)
def meaning(name: str) -> str | None:
    """Returns what a column of this name says of the features in the rows, or None if it may be a sample."""
    match = _ABOUT_FEATURES_PATTERN.fullmatch(folded(name[:200]))
    return match.lastgroup if match else None


def annotation_columns(header: Sequence[str], columns: Iterable[int]) -> list[int]:
    """Returns those of these columns that describe the features in the rows."""
    columns = list(columns)
    found = [column for column in columns if meaning(header[column])]
    if any(folded(header[column]) in _PVALUES for column in found):
        found += [column for column in columns if folded(header[column]) in _STATISTICS]
    is_sure = CHROMOSOME in map(meaning, header[:20]) or any(folded(header[c]) not in _DOUBTFUL for c in found)
    return found if is_sure else []


def measures_one_sample(header: Sequence[str]) -> bool:
    names = set(map(folded, header[:12]))
    return len(header) < 20 and any(measures <= names for measures in _ONE_SAMPLE)


def is_never_values(name: str) -> bool:
    return bool(_NEVER_VALUES.fullmatch(folded(name)))


def carried_columns(header: Sequence[str], columns: Iterable[int]) -> dict[str, int]:
    """Returns the first of these columns for each kind of annotation that reaches the results."""
    found: dict[str, int] = {}
    for column in columns:
        if (kind := meaning(header[column])) in CARRIED:
            found.setdefault(kind, column)
    return found


def spare_columns(header: Sequence[str], text: Iterable[int], carried: Mapping[str, int]) -> dict[str, int]:
    columns = [column for column in text if column not in carried.values() and meaning(header[column]) != OTHER]
    return {SPARE + header[column]: column for column in columns[:MOST_SPARE]}


def shown(annotation: Mapping[str, list[str]]) -> dict[str, list[str]]:
    """Returns the annotation that reaches the results."""
    return {kind: texts for kind, texts in annotation.items() if not kind.startswith(SPARE)}


def without_pedigree(headings: Sequence[str]) -> list[str]:
    """Leaves out the IDs that PLINK's files have beside each sample's own."""
    pedigree = {*_FAMILY, *_INDIVIDUAL, *(parent for pair in _PARENTS for parent in pair)}
    return [heading for heading in headings if folded(heading) not in pedigree]


def is_family_heading(name: str) -> bool:
    return folded(name) in _FAMILY


def pedigree_columns(header: Sequence[str]) -> list[int]:
    names = list(map(folded, header[:8]))
    known = [*_FAMILY, *_INDIVIDUAL]
    known += _MOTHUR if "numotus" in names else ()
    for parents in _PARENTS:
        if set(parents) <= set(names) and set(known) & set(names):
            known += [*parents, *_WITH_PARENTS]
    return [column for column, name in enumerate(names) if name in known]


def summary_rows(ids: Collection[str]) -> frozenset[str]:
    found = _SUMMARY_ROWS.intersection(ids)
    if (unknown := _UNKNOWN_TAXA.intersection(ids)) and any(name.startswith(("k__", "d__")) for name in ids):
        found |= unknown
    return frozenset() if found == {"ambiguous"} else found


def is_row_of_types(above: str, fields: Sequence[str]) -> bool:
    return bool(_TYPE_ROWS.fullmatch(above + "\n" + "\t".join(fields).rstrip("\t")))


def names_covariates(labels: Sequence[str], others: Sequence[str]) -> bool:
    """Says whether these labels name covariates, and the `others` samples. PC1 and PC3 alone could be either."""
    if any(_COVARIATE.fullmatch(folded(label)) or _COMPONENT.fullmatch(folded(label)) for label in others):
        return False
    names = list(map(folded, labels[:1000]))
    many_components = sum(bool(_COMPONENT.fullmatch(name)) for name in names) > 1 and len(others) > 2 * len(labels)
    return many_components or any(map(_COVARIATE.fullmatch, names))
