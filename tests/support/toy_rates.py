"""A new test with an option, a sample role, a fit and a null of its own: each feature's mean per unit of exposure."""

from dataclasses import replace

import numpy as np
from pydantic import Field

from jointnull.calibration.null_data import Drawn
from jointnull.null.schemes import SignFlips
from jointnull.settings.base import Options
from jointnull.statistics.base import Account, Draws
from jointnull.statistics.schemes import SIGN_FLIPS
from support import toy_statistic


class RateOptions(Options):
    least_error: float = Field(0.0, ge=0, description="`rate`: the shared error is at least this.")


class RateColumns(Options):
    exposure: str | None = Field(None, description="`rate`: the column by which each sample's values are divided.")


MIRRORED = replace(
    SIGN_FLIPS,
    name="mirrored",
    target="support.toy_rates:MirroredFlips",
    title="sign flips in mirrored pairs",
    reason="Each resample is followed by its mirror image.",
)
ENTRY = replace(
    toy_statistic.ENTRY,
    name="rate",
    target="support.toy_rates:Rate",
    title="the test of a rate",
    roles=("exposure",),
    options=("least_error",),
    required=("exposure",),
    own_options=RateOptions,
    own_columns=RateColumns,
    schemes=(MIRRORED,),
    null_data="support.toy_rates:Centred",
    memory=lambda shape, settings: shape.samples << 20,
)


class Rate(toy_statistic.SharedError):
    def gather(self, features, keys):
        return features.take(keys.feature) / self.design.column("exposure").numbers()

    def fit(self, features, threads):
        x = self.load(features, np.arange(len(self.hypotheses)))
        error = np.sqrt(np.nanvar(x, axis=1, ddof=1).mean() / x.shape[1])
        return {"se": np.maximum(error, RateOptions.of(self.settings).least_error)}

    def account(self):
        return Account((f"The shared error was {float(self.fitted['se']):.2f}.",))


class MirroredFlips(SignFlips):
    def draw(self, start, stop):
        numbers = np.arange(start, stop)
        signs = super().draw(start // 2, stop // 2 + 1).signs[numbers // 2 - start // 2]
        return Draws(signs=signs * (1 - 2 * (numbers % 2))[:, None])


class Centred(Drawn):
    made = 0

    def dataset(self, run, control=False):
        Centred.made += 1
        return super().dataset(run, control)
