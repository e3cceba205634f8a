"""GEMMA's example studies, from Debian's `gemma-doc`: our findings beside Bonferroni's on the same model."""

import tempfile
from pathlib import Path
from typing import Any

import jointnull as jn
from jointnull.result.summary import LOCUS
from jointnull.statistics.genetics.entries import ASSOCIATION
from studies.data import FOLDER
from verification.association import MICE, gemma_examples, unpacked

MIN_MAF = 0.01  # as GEMMA has it
MODELS: dict[str, dict[str, Any]] = {
    "`lm_outcome`": {"test": "lm_outcome", "resampling": "permutation", "impute": "mean"},
    "`mixed`, one kinship": {"test": "mixed", "leave_out_chromosome": False},
    "`mixed`": {"test": "mixed"},
}


def _row(study: str, model: str, result: jn.Result) -> str:
    table, figures = result.table, {name: float(v) for name, v in result.details.by_products[ASSOCIATION].items()}
    cells = [
        f"{study}: {result.facts.samples:,} samples, {result.facts.tested:,} variants",
        model,
        f"{figures['heritability']:.3f}" if "heritability" in figures else "",
        f"{figures['inflation']:.2f}",
        f"{figures['threshold']:.1e}",
        f"{figures['bonferroni']:.1e}",
        *(f"{(table[f'p_{name}'] <= 0.05).sum():,}" for name in result.settings.procedures),
        f"{len(set(table[LOCUS]) - {''}):,}",
    ]
    return f"| {' | '.join(cells)} |"


def table() -> str:
    if not (examples := gemma_examples(FOLDER)):
        raise FileNotFoundError("GEMMA's example studies are missing. Install Debian's gemma-doc.")
    lines = [
        "| Study | Model | Heritability | Inflation | Our threshold | Bonferroni's | Findings: `sd_maxt` | "
        "Bonferroni | Our loci |",
        "|---|---|---|---|---|---|---|---|---|",
    ]
    for study, name in {"mice, CD8": MICE, "HLC": "HLC"}.items():
        with tempfile.TemporaryDirectory() as folder:
            bed = unpacked(examples, name, Path(folder))
            trait = jn.read_samples(bed)["phenotype"]
            for model, keys in MODELS.items():
                result = jn.analyze(bed, trait, min_maf=MIN_MAF, procedures=["sd_maxt", "bonferroni"], **keys)
                lines.append(_row(study, model, result))
    return "\n".join(lines)
