"""Any registered procedure as a function of `Evidence`."""

from dataclasses import replace
from functools import partial

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.procedures.augmentation import Augmentation, augmented
from jointnull.procedures.joint.raw import reported_raw
from jointnull.procedures.marginal.ranked import Marginal, Ranking
from jointnull.procedures.passes import Evidence, Procedure
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.procedures import ProcedureSettings


def chosen_procedures(settings: ProcedureSettings) -> dict[str, Procedure]:
    """Each signs the notices that it gives."""
    return {name: partial(_signing, name) for name in settings.procedures}


def _signing(name: str, evidence: Evidence) -> Floats:
    own = replace(evidence, notices=[])  # so that a call that is interrupted for a pass leaves none
    values = procedure(name)(own)
    evidence.notices += [given.affecting([name]) for given in own.notices]
    return values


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
    members = evidence.family.judged if p is None else evidence.family.judged | ~np.isnan(p)
    if p is None or evidence.settings.marginal == "raw":
        p, supports = reported_raw(evidence), None
    missing = np.isnan(p)
    ranking = Ranking(np.where(missing & members, 1.0, p), supports=supports)
    values = ranking.adjusted(method, evidence.settings, evidence.notices, evidence.details)
    return np.where(missing, np.nan, values)


def _augmentation(method: Augmentation, evidence: Evidence) -> Floats:
    family, start = evidence.family, evidence.settings.augment_from
    fwer, out = procedure(start)(evidence), np.full(len(family), np.nan)
    members = family.judged | (~np.isnan(fwer) & (PROCEDURES[start].kind == "marginal"))
    out[members] = augmented(method, np.nan_to_num(fwer[members], nan=1.0), family.scores[members], evidence.settings)
    return out
