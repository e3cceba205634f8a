"""Every kind of data, by name. A kind's module in kinds/ says how it is recognised, prepared, checked and tested."""

from dataclasses import dataclass

from jointnull._util.registry import Entry, Registry


@dataclass(frozen=True, kw_only=True)
class KindEntry(Entry):
    """The target is a subclass of `kinds.base.Kind`. The title says what the values are."""

    calls: bool  # whether the values are a few codes, such as 0, 1 and 2, and not amounts
    reads: bool = False  # whether they count things, of which a random share can be dropped


VALUES = KindEntry("values", ".kinds.base:Kind", "measurements", calls=False)
GENOTYPES = KindEntry("genotypes", ".kinds.genotypes:Genotypes", "genotypes", calls=True)
INTENSITIES = KindEntry("intensities", ".kinds.intensities:Intensities", "positive amounts", calls=False)
BINARY = KindEntry("binary", ".kinds.binary:Binary", "0 or 1", calls=True)
CODONS = KindEntry("codons", ".kinds.binary:Codons", "0 or 1", calls=True)

# The last that recognises the values is taken, so a special kind comes after the general ones.
KINDS = Registry(
    "data_kind",
    VALUES,
    KindEntry("counts", ".kinds.counts:Counts", "counts", calls=False, reads=True),
    INTENSITIES,
    KindEntry("abundances", ".kinds.abundances:Abundances", "abundances of taxa or types", calls=False, reads=True),
    KindEntry("fractions", ".kinds.fractions:Fractions", "fractions", calls=False),
    GENOTYPES,
    BINARY,
    CODONS,
)
