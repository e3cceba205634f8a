"""Any registered procedure as a function of `Evidence`."""

from dataclasses import replace
from functools import partial

import numpy as np

from jointnull._util.arrays import Floats
from jointnull.procedures.augmentation import Augmentation, augmented_family
from jointnull.procedures.joint.raw import reported_raw, undefined
from jointnull.procedures.marginal.ranked import Marginal, Ranking
from jointnull.procedures.passes import Evidence, Procedure, together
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
    settings, start = evidence.settings, PROCEDURES[evidence.settings.augment_from]
    tolerated = 0 if start.rate == "FWER" else settings.k if settings.start_k is None else settings.start_k
    own = evidence
    if start.rate != "FWER":  # it must not find what is known of the same procedure with another k
        own = replace(evidence, settings=settings.model_copy(update={"k": tolerated}))
    values, settings = procedure(start.name)(own), settings.model_copy(update={"start_k": tolerated})
    return augmented_family(method, values, evidence.family, settings, start.kind == "marginal")


def nested_lists(evidence: Evidence) -> Floats:
    """Returns the p-values of the three `lists`, lists by hypotheses. A finding of the first is in the other two.

    The first list is not augmented. That would use up the tolerated share, so that its errors added to the second's.
    """
    own = replace(evidence, notices=[], augments=False)  # a procedure that is asked for by name gives the notices
    own.known = evidence.known

    names = evidence.settings.lists or []
    *found, unknown = together(own, *map(procedure, names), lambda given: undefined(given).astype(float))
    fwer, tppfp, fdr = (
        values if PROCEDURES[name].kind == "marginal" else np.where(unknown, np.nan, values)
        for name, values in zip(names, found, strict=True)
    )
    return np.array([fwer, np.fmin(tppfp, fwer), np.fmin(fdr, fwer)])
