"""Findings at level 0.05 by `test: auto`, and by limma."""

import numpy as np
import pandas as pd

import jointnull as jn
from studies.data import STUDIES, Study
from studies.limma import limma_pvalues


def _by_limma(study: Study, counts: bool) -> list[str]:
    columns = [study.keywords["covariates"]] if "covariates" in study.keywords else []
    terms = [pd.get_dummies(column, drop_first=True) for column in [*columns, study.outcome]]
    design = np.column_stack([np.ones(len(study.outcome)), *terms]).astype(float)
    (pvalues,) = limma_pvalues([study.features.to_numpy()], design, counts)
    return [" / ".join(f"{np.sum(jn.adjust(p, name) <= 0.05):,}" for p in pvalues) for name in ("holm", "bh")]


def table() -> str:
    lines = [
        "| Study | `auto` chose | FWER | limma with Holm | TPPFP(0.1) | FDR | limma with BH |",
        "|---|---|---|---|---|---|---|",
    ]
    for title, load in STUDIES.items():
        study = load()
        result = study.analysed()
        settings, (fwer, tppfp, fdr) = result.settings, (result.table[["p_fwer", "p_tppfp", "p_fdr"]] <= 0.05).sum()
        holm, bh = _by_limma(study, bool(settings.normalize)) if result.facts.groups else ("–", "–")
        chosen = f"`{settings.test}`, `{settings.resampling}`"
        lines.append(f"| {title} | {chosen} | {fwer:,} | {holm} | {tppfp:,} | {fdr:,} | {bh} |")
    return "\n".join(lines)
