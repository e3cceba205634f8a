"""What the page says beside the plots of the data."""

import numpy as np

from jointnull.errors import counted
from jointnull.plots import samples
from jointnull.plots.view import View
from jointnull.preparation.normalization import LIBRARY_SIZES
from jointnull.report.wording import has_prior, joined

MOST_OUTLIERS = 20


def check_captions(view: View) -> dict[str, tuple[str, str]]:
    """Returns the plots' captions by kind, for those that can be drawn."""
    captions = {}
    if samples.has_libraries(view):
        captions["libraries"] = ("Library sizes", _libraries(view))
    if samples.has_components(view):
        captions["components"] = ("Principal components", _components(view) + _sampled(view))
    if samples.has_spreads(view):
        prior = " The test moves each feature's variance towards the prior." if has_prior(view.result) else ""
        text = f"Each feature's spread once the outcome and any covariates and blocks are allowed for.{prior}"
        captions["mean_variance"] = ("Mean and variance", text + _sampled(view))
    return captions


def heatmap_caption(view: View) -> str:
    design = view.quality.dataset.design if view.quality else None
    if not design:
        return ""
    removed = joined([role for role in ("covariates", "blocks") if design.columns(role)])
    return (
        f"The leading findings of the chosen list at level {view.alpha:g}. Each row is scaled to a mean of 0 "
        f"and a standard deviation of 1{f' after allowing for the {removed}' if removed else ''}. Grey is missing. "
        f"{'Neighbouring samples are averaged. ' if design.size > samples.MOST_COLUMNS else ''}"
        "The rows were chosen for their pattern, so it is no further evidence."
    )


def _libraries(view: View) -> str:
    assert view.quality
    sizes = view.quality.dataset.arrays[LIBRARY_SIZES]
    return (
        f"From {sizes.min():,.0f} to {sizes.max():,.0f} reads, a {sizes.max() / sizes.min():.1f}-fold range. "
        "Small libraries are noisier, so size should not go with the outcome."
    )


def _components(view: View) -> str:
    assert view.quality
    assert view.quality.components
    return (
        f"Of the {view.quality.components.features:,} most variable features, before any covariates are allowed for. "
        "Samples that lie close together are alike."
    )


def _sampled(view: View) -> str:
    assert view.quality
    read, total = len(view.quality.rows), len(view.quality.dataset.feature_ids)
    return f" Only {read:,} evenly spaced features of the {total:,} were read for it." if read < total else ""


def outlier_note(view: View) -> str:
    if not (view.quality and samples.has_components(view)) or np.isnan(view.quality.distances).all():
        return ""
    far, ids, distances = samples.outliers(view), view.quality.dataset.sample_ids, view.quality.distances
    if not len(far):
        return "No sample stands out from its group."
    named = [f"{ids[sample]} ({distances[sample]:.1f})" for sample in far[:MOST_OUTLIERS]]
    named += [f"{len(far) - MOST_OUTLIERS:,} more"] if len(far) > MOST_OUTLIERS else []
    return (
        f"{counted(len(far), 'outlier')}: {joined(named)}. The number is the sample's distance from its group, as a "
        "multiple of the typical one, and not only in the two components shown. Outliers are still in the analysis: "
        "look for a technical cause before you leave any out."
    )
