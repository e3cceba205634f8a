"""Any registered procedure as a function of `Evidence`."""

from functools import partial

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.procedures.augmentation import Augmentation, augmented
from jointnull.procedures.joint.raw import reported_raw
from jointnull.procedures.marginal.ranked import Marginal, Notes, adjusted_by_each
from jointnull.procedures.passes import Evidence, Procedure
from jointnull.procedures.registry import PROCEDURES, idle_options


def procedure(name: str) -> Procedure:
    entry = PROCEDURES[name]
    if entry.kind == "marginal":
        return partial(_marginal, entry.load())
    if entry.kind == "augmentation":
        return partial(_augmentation, entry.load())
    return entry.load()


def _marginal(method: Marginal, evidence: Evidence) -> Floats:
    """A hypothesis without a parametric p-value gets no adjusted one, but still counts towards the family."""
    p, supports = evidence.family.p_parametric, evidence.family.attainable
    if p is None or evidence.settings.marginal == "raw":
        p, supports = reported_raw(evidence), None
    notes, missing = Notes(evidence.warnings, evidence.details), np.isnan(p)
    for message in idle_options(evidence.settings):
        notes.warn(message)
    (values,) = adjusted_by_each([method], np.where(missing, 1.0, p), evidence.settings, False, notes, supports)
    return np.where(missing, np.nan, values)


def _augmentation(method: Augmentation, evidence: Evidence) -> Floats:
    fwer = np.nan_to_num(procedure(evidence.settings.augment_from)(evidence), nan=1.0)
    return augmented(method, fwer, evidence.family.scores, evidence.settings)
