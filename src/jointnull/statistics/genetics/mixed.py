"""The linear mixed model. Its variance ratio is fitted without the tested feature (Kang et al. 2010), which makes
each test a regression of decorrelated values, whose residuals can be permuted (Abney 2015)."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Floats, Ints, RowSource
from jointnull._util.parallel import each
from jointnull.data.dataset import Dataset
from jointnull.data.design import Design
from jointnull.data.hypotheses import Keyed, Keys
from jointnull.errors import InputError
from jointnull.kernels.jit import kernel
from jointnull.kernels.screening import Form, Rows
from jointnull.notices import Notice, notice
from jointnull.parsing.kinship import KINSHIP
from jointnull.preparation.kinship import (
    POOL_KINSHIP,
    POOL_SIZE,
    check_size,
    chromosome_groups,
    cross_products,
    deviations,
)
from jointnull.settings.inputs import PreparationSettings
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import Account, DrawKind, Draws, Fitted, Resampler, Screen, Statistic, expect, shape_of
from jointnull.statistics.diagnostics import Flaw, outcome_spread_flaws, skew_flaws, skewness, tail_flaws
from jointnull.statistics.genetics.entries import ASSOCIATION, MixedOptions, heritability_remark, leaves_out_chromosomes
from jointnull.statistics.genetics.logistic import missing_flaws
from jointnull.statistics.linear.model import REDUNDANT, LinearModel, covariate_rows
from jointnull.statistics.linear.regression import count_carriers
from jointnull.statistics.moments import moments, unit_rows
from jointnull.statistics.observed import Observed, symmetric_pvalues, t_observed
from jointnull.statistics.screens import permuted, rows_of

EVEN_ENOUGH = 0.3  # the share of the smaller group of a 0/1 outcome
VERY_SKEWED, HERITABLE = 1.5, 0.1
MOST_ABSORBED = 0.2
FEWEST_DF = 10
# Rows in one product with a whitener. A tile has only a few from each chromosome.
ROWS_OF_ONE, ROWS_OF_SEVERAL, ROWS_OF_MANY = 32, 16, 64
SCREENED_AT_ONCE = 4096  # so that each chromosome has many among them
MOST_HERITABLE = 0.999
GRID, REFINEMENTS = 21, 7
FEWEST_LINEAGES, WIDER, LINEAGES_BY_CHANCE = 3, 2.0, 0.01  # degrees of freedom, a ratio of variances, and a p-value
CLONAL = 2 / 3  # the share of all variation that lies between lineages
ANCESTRIES = 2  # principal components, along which the outcome's spread is looked at
MOST_NEGATIVE = 0.1  # the share of a kinship's eigenvalues. Missing calls make a few slightly negative


class Spectrum(NamedTuple):
    """The eigenvalues and eigenvectors of a kinship that is centred, and scaled to a mean diagonal of 1."""

    values: Floats
    vectors: Floats  # in columns

    @classmethod
    def of(cls, kinship: Floats) -> "Spectrum":
        means = kinship.mean(axis=0)
        centred = kinship - means
        centred -= (means - means.mean())[:, None]
        values, vectors = np.linalg.eigh(centred)
        if np.abs(values).max() <= 1e-10 * np.abs(means).max():  # all samples are equally alike
            return cls(np.zeros(len(values)), vectors)
        if -values[values < 0].sum() > MOST_NEGATIVE * np.abs(values).sum():
            raise InputError(
                "`kinship` is not a covariance matrix: it has large negative eigenvalues. It may hold distances. Give "
                "similarities, as from `gemma -gk` or `plink2 --make-rel`, or leave it out."
            )
        values = np.maximum(values, 0.0)
        return cls(values / values.mean(), vectors)

    def heritability(self, y: Floats, covariates: Floats) -> float:
        """`covariates` are independent rows, the intercept among them. A grid finds the highest of several peaks."""
        turned = np.vstack([covariates, y]) @ self.vectors
        df = len(y) - len(covariates)

        def deviances(shares: Floats) -> Floats:
            variances = 1 + shares[:, None] * (self.values - 1)
            products = np.array([(turned / own) @ turned.T for own in variances])
            logs = 2 * np.log(np.diagonal(np.linalg.cholesky(products), axis1=1, axis2=2))
            return np.log(variances).sum(axis=1) + logs[:, :-1].sum(axis=1) + df * logs[:, -1]

        if np.ptp(deviances(np.array([0.0, 0.5, 0.9]))) < 1e-7:  # the data can't tell
            return 0.0
        low, high = 0.0, MOST_HERITABLE
        for _ in range(REFINEMENTS):
            shares = np.linspace(low, high, GRID)
            best = int(np.argmin(deviances(shares)))
            low, high = shares[max(best - 1, 0)], shares[min(best + 1, GRID - 1)]
        return float(shares[best])

    def fitted_df(self, heritability: float) -> float:
        """Returns the degrees of freedom that the kinship's part of the model uses up."""
        return float(np.sum(heritability * self.values / (1 + heritability * (self.values - 1))))

    def lineages(self, basis: Floats) -> Floats:
        """Returns the leading eigenvectors, as rows, if the samples are clones of a few lineages, or if the whitened
        residuals, with which `basis` ends, are far larger along them than along the others."""
        values, turned = self.values[::-1], (basis @ self.vectors)[:, ::-1] ** 2
        squares, df = np.cumsum(turned[-1]), np.cumsum(1 - turned[:-1].sum(axis=0))
        ends = np.flatnonzero((df >= FEWEST_LINEAGES) & (df <= df[-1] / 2))
        ends = ends[values[ends + 1] > 1e-6]  # or the kinship merely has few features
        ratios = squares[ends] / df[ends] / ((squares[-1] - squares[ends]).clip(1e-300) / (df[-1] - df[ends]))
        p = special.fdtrc(df[ends], df[-1] - df[ends], ratios)
        gaps = values[ends] / values[ends + 1] * (np.cumsum(values)[ends] >= CLONAL * values.sum())
        if len(ends) and gaps.max() >= WIDER:
            return self.vectors.T[::-1][: ends[np.argmax(gaps)] + 1].copy()
        if len(ends) and p.min() * len(p) < LINEAGES_BY_CHANCE and ratios[np.argmin(p)] >= WIDER:
            return self.vectors.T[::-1][: ends[np.argmin(p)] + 1].copy()
        return self.vectors.T[:0]

    def whitener(self, heritability: float) -> Floats:
        """Returns the symmetric inverse root. It mixes the samples least, so that residuals keep their skew."""
        half = self.vectors * (1 + heritability * (self.values - 1)) ** -0.25
        return half @ half.T


class Mixed(Statistic):
    """Features that share a kinship form a group, as those on one chromosome do."""

    enumerable = False

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        outcome = design.column("outcome")
        codes, levels = outcome.groups()
        self.two_valued = len(levels) == 2
        self.y = codes.astype(np.float64) if self.two_valued and outcome.levels else outcome.numbers()
        model = LinearModel(covariate_rows(design), self.y[None], None)
        self.df = design.size - model.nuisance - 1
        if not model.lengths[0] or self.df < 1:
            raise InputError(
                f"The outcome {outcome.name!r} is constant, or the covariates determine it, so nothing is left to "
                "test. Choose one that varies, or use fewer covariates."
            )
        self.columns, self.unit = model.basis, model.lengths[0]  # the intercept, the covariates, then the outcome
        self.preparation = settings if isinstance(settings, PreparationSettings) else PreparationSettings.parse({})

    def bind(self, dataset: Dataset) -> None:
        super().bind(dataset)
        self.given, self.calls = dataset.arrays.get(KINSHIP, dataset.arrays.get(POOL_KINSHIP)), dataset.kind.calls
        self.pool_size = int(dataset.arrays.get(POOL_SIZE, 0))
        self.groups = np.zeros(len(dataset.feature_ids), dtype=np.int64)
        if leaves_out_chromosomes(shape_of(dataset), self.settings):
            self.groups = chromosome_groups(dataset.regions)
        asked = MixedOptions.of(self.settings).leave_out_chromosome
        if asked and self.pool_size:
            raise InputError("With `select`, one kinship serves all chromosomes. Remove `leave_out_chromosome`.")
        if asked and not self.groups.any():
            raise InputError(
                "`leave_out_chromosome` needs a kinship that comes from many features on several chromosomes, and "
                f"{'these are not' if self.given is None else '`kinship` is given'}. Remove it."
            )
        check_size(self.design.size, int(self.groups.max()) + 1)

    def fit(self, features: RowSource, threads: int) -> Fitted:
        count, size = int(self.groups.max()) + 1, self.design.size
        matrices = np.empty((count, size, size))  # each group's share of the kinship, and then its whitener

        def add_up(group: int) -> None:
            rows = np.flatnonzero(self.groups == group)
            matrices[group] = cross_products(features, rows, self.calls) if self.given is None else self.given

        each(add_up, range(count), threads, "Estimating the kinship")
        whole = matrices.sum(axis=0)

        def spectrum_of(group: int | None) -> Spectrum:
            return Spectrum.of(whole if group is None or count == 1 else whole - matrices[group])

        # Each decomposition needs several matrices of its own, so few run at once.
        return self.fit_to(spectrum_of, matrices, count > 1, min(threads, 2))

    def fit_to(
        self, spectrum_of: Callable[[int | None], Spectrum], whiteners: Floats, apart: bool, threads: int
    ) -> Fitted:
        """Fills `whiteners`. If the groups' kinships are `apart` from the whole one, that is asked for as None."""
        count = len(whiteners)

        def model_of(group: int | None) -> tuple[float, float, Floats, Floats]:
            spectrum = spectrum_of(group)
            heritability = spectrum.heritability(self.columns[-1], self.columns[:-1])
            whitener = spectrum.whitener(heritability)
            if group is not None:
                whiteners[group] = whitener
            basis, triangle = np.linalg.qr((self.columns @ whitener).T)
            basis[:, -1] *= triangle[-1, -1]
            return heritability, spectrum.fitted_df(heritability), spectrum.lineages(basis.T), basis.T

        models = each(model_of, [*range(count), *([None] if apart else [])], threads, "Fitting the model")
        bases = np.array([basis for *_, basis in models])
        return {
            "whiteners": whiteners,
            "covariates": bases[:count, :-1].copy(),
            "residuals": bases[:count, -1].copy(),
            "permuted": unit_rows(bases[-1, -1]),
            "heritability": np.array(models[-1][0]),
            "fitted_df": np.array(models[-1][1]),
            "lineages": models[-1][2],
        }

    @property
    def _is_users(self) -> bool:
        return self.given is not None and not self.pool_size

    def account(self) -> Account:
        if self._is_users:
            source = "was given"
        elif self.pool_size:
            source = f"was estimated from {self.pool_size:,} features on all chromosomes, selected or not"
        else:
            source = (
                f"was estimated from {'the variants on the other chromosomes' if self.groups.any() else 'all features'}"
            )
        share, count = self.fitted["heritability"], len(self.fitted.get("lineages", ()))
        lineages = (
            f"The differences between lineages, along its {count:,} leading components, had a variance of their own."
        )
        return Account(
            (f"The kinship {source}.", *[lineages] * bool(count)),
            (heritability_remark(float(share)),),
            {ASSOCIATION: {"heritability": share}},
        )

    def why_inflated(self) -> tuple[str, ...]:
        text = "The tested chromosome is left out of the kinship, so its many small effects raise the inflation factor."
        return (text,) if self.groups.any() else ()

    def despite_structure(self, finding: str) -> str:
        text = (
            f"{finding} in spite of `kinship`, so there may be many false findings. Check that it is of these samples, "
            "in their order, or leave it out so that it comes from the genotypes."
        )
        return text if self._is_users else ""

    def gather(self, features: RowSource, keys: Keys) -> Keyed:
        return Keyed(features.take(keys.feature), keys)

    def whitened(self, loaded: Keyed, height: int = ROWS_OF_MANY) -> tuple[Floats, Floats, Ints]:
        """Decorrelates the features, takes out their fit to the covariates, and scales them to length 1.

        Returns them, hypotheses by samples; their lengths before the scaling; and their groups. Rows are padded,
        because BLAS rounds differently by shape.
        """
        x, groups = deviations(loaded.values), self.groups[loaded.keys.feature]
        whiteners, before = self.fitted["whiteners"], np.empty(len(x))
        for group in np.unique(groups):
            members, basis = np.flatnonzero(groups == group), self.fitted["covariates"][group]
            for first in range(0, len(members), height):
                rows = members[first : first + height]
                part = x[np.resize(rows, height)] @ whiteners[group]
                before[rows] = np.einsum("ji,ji->j", part, part)[: len(rows)]
                x[rows] = (part - part @ basis.T @ basis)[: len(rows)]
        squares = np.einsum("ji,ji->j", x, x)
        lengths = np.sqrt(np.where(squares > REDUNDANT * before, squares, np.nan))
        x /= lengths[:, None]
        return x, lengths, groups

    def observe(self, loaded: Keyed) -> Observed:
        values = loaded.values
        n = np.sum(~np.isnan(values), axis=1)
        if self.preparation.impute is False and (n < self.design.size).any():
            raise InputError(
                "`mixed` needs a value for every sample, and some are missing. Remove `impute: false`, or leave such "
                "features out with `max_missing: 0`."
            )
        x, lengths, groups = self.whitened(loaded)
        residuals = self.fitted["residuals"][groups]
        effects, total = np.einsum("ji,ji->j", x, residuals), np.einsum("ji,ji->j", residuals, residuals)
        observed = t_observed(
            n=n,
            difference=effects * self.unit / lengths,
            se=np.sqrt(np.maximum(total - effects**2, 0.0) / self.df) * self.unit / lengths,
            df=np.full(len(n), self.df),
            offset=np.zeros(len(n)),
            null_value=0.0,
            alternative=self.alternative,
            too_few=n < 3,
            given="the covariates" if len(self.columns) > 2 else "",
        )
        if len(self.fitted.get("lineages", ())):
            self._allow_for_lineages(observed, x, residuals, groups)
        observed.tolerance += 1e-9
        observed.skew, observed.carriers = moments(x).skew, count_carriers(values)
        return observed

    def _allow_for_lineages(self, observed: Observed, x: Floats, residuals: Floats, groups: Ints) -> None:
        """Tests the differences between the lineages and those within them apart, and joins the two by Stouffer's
        rule, wherever that raises the p-value. Otherwise the many samples within each lineage would vouch for a
        precision that the few lineages don't have."""
        leading = self.fitted["lineages"]
        a, b = (np.einsum("ji,li->jl", own, leading) for own in (x, residuals))
        pairs = (((x, x), (a, a)), ((x, residuals), (a, b)), ((residuals, residuals), (b, b)))
        sums = np.array([[np.einsum("ji,ji->j", *pair) for pair in own] for own in pairs])
        xx, xy, yy = np.stack([sums[:, 1], sums[:, 0] - sums[:, 1]], axis=1)  # each between, above within
        used = np.sum(np.einsum("gai,li->gal", self.fitted["covariates"], leading) ** 2, axis=(1, 2))[groups]
        df = np.array([len(leading) - used - 1, self.df - len(leading) + used]).clip(1)
        # The components are estimates, so what only marks lineages has a share within them too. If the outcome has no
        # more than that, this share rests on no more samples than there are lineages.
        df[1] = np.minimum(df[1], df[0] * np.maximum(yy[1] / yy[0].clip(1e-300), 1.0))
        weight = np.minimum(2 * xx[0], 1.0)
        with np.errstate(all="ignore"):
            t = np.nan_to_num(xy * np.sqrt(df / np.maximum(xx * yy - xy**2, 0.0)))
            scores = -np.sign(t) * special.ndtri(special.stdtr(df, -np.abs(t)).clip(1e-100))
            score = np.sum(np.sqrt([weight, 1 - weight]) * scores, axis=0) * np.sign(observed.statistic)
            # The t of that p-value on the usual degrees of freedom, which the resamples have.
            shrunk = -special.stdtrit(self.df, special.ndtr(-score.clip(1e-3)).clip(1e-100)) / np.abs(
                observed.statistic
            )
        rows = (shrunk < 1) & (shrunk > 0)
        observed.statistic[rows] *= shrunk[rows]
        observed.se[rows] /= shrunk[rows]
        observed.p_parametric[rows] = symmetric_pvalues(
            observed.statistic[rows], self.alternative, np.array(self.df, float)
        )

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "permutation")
        return _Permuted(self)

    def notices(self, observed: Observed, resampling: str) -> list[Notice]:
        """These are no `flaws`, because a test without the kinship would be worse still."""
        found = self._of_outcome() + ([] if self._is_users else self._of_own_kinship(observed))
        if self.df < FEWEST_DF:
            text = f"{self.design.size} samples are too few to fit a mixed model, so its p-values can't be trusted."
            found.append(notice("small-group", f"{text} Only more samples, or fewer covariates, can help."))
        return found

    def _of_outcome(self) -> list[Notice]:
        """Where the spread follows the mean, it differs between families, and no permutation imitates that."""
        share = min(np.mean(self.y == self.y[0]), np.mean(self.y != self.y[0]))
        if self.two_valued and share < EVEN_ENOUGH:
            text = (
                f"The outcome has two values, the rarer in {share:.0%} of the samples. A linear model describes that "
                "poorly, so there may be too many false findings. If the samples are not close relatives, use "
                "`test: logistic` with `principal_components`."
            )
            return [notice("binary-outcome", text)]
        skew = skewness(self.columns[-1])
        if self.two_valued or abs(skew) < VERY_SKEWED or self.fitted["heritability"] < HERITABLE:
            return []
        text = (
            f"The outcome is skewed (skewness {skew:.1f}). If families with higher values also vary more, there may be "
            "too many false findings. `transform: log` or `transform: rank` evens that out."
        )
        return [notice("skewed-outcome", text)]

    def _of_own_kinship(self, observed: Observed) -> list[Notice]:
        markers = self.pool_size or observed.testable.sum()
        # The mean share of a feature's effect that the kinship takes for its own.
        absorbed = float(self.fitted["fitted_df"]) / markers
        if self.groups.any() or absorbed < MOST_ABSORBED:
            return []
        text = (
            f"The kinship comes from only {markers:,} features, the tested ones among them. With so few, it takes "
            f"about {absorbed:.0%} of each one's effect for lineage, so only effects that stand out from the rest are "
            "found. Give a `kinship` from other markers, or use `lm_outcome` with `principal_components`."
        )
        return [notice("few-markers", text)]

    def flaws(self, observed: Observed, x: Keyed) -> list[Flaw]:
        outcome, features = self.fitted["permuted"], np.nan_to_num(self.whitened(x)[0])
        shape = skew_flaws(observed, skewness(outcome)) or tail_flaws(observed, features, outcome)
        calls = deviations(x.values)
        ancestry = np.linalg.eigh(calls @ calls.T)[1][:, -ANCESTRIES:].T @ calls
        spread = outcome_spread_flaws(observed, features, outcome, np.vstack([self.columns[1:-1], ancestry]))
        return shape + spread + missing_flaws(x.values, self.y)


class _Residuals(NamedTuple):
    values: Floats  # samples by resamples, with length 1
    left: Floats  # groups by resamples: their sum of squares, given the covariates


class _Permuted(Resampler):
    """All groups meet the same permuted residuals, those of the whole kinship. So one product serves a tile of
    several chromosomes, and their resamples are joint."""

    def __init__(self, test: Mixed) -> None:
        self.test = test
        self.screen = Screen(self._columns, self._rows, Form(), self._lengths, SCREENED_AT_ONCE)

    def _lengths(self, columns: Floats) -> Floats:
        return self._left(columns[:, 0].T)

    def _columns(self, draws: Draws) -> Floats:
        assert draws.source is not None
        return permuted(self.test.fitted["permuted"][None], draws.source)

    def _rows(self, x: Keyed) -> Rows:
        values, _, groups = self.test.whitened(x)
        return rows_of(values, np.sqrt(self.test.df), 1.0)._replace(kinds=groups)

    def _left(self, values: Floats) -> Floats:
        return 1 - np.sum((self.test.fitted["covariates"] @ values) ** 2, axis=1)

    def operands(self, draws: Draws) -> _Residuals:
        values = draws.spread(self.test.fitted["permuted"])
        return _Residuals(values, self._left(values))

    def prepare(self, x: Keyed) -> tuple[Floats, Ints]:
        values, _, groups = self.test.whitened(x, ROWS_OF_SEVERAL if self.test.groups.any() else ROWS_OF_ONE)
        return values, groups

    def compute(self, prepared: tuple[Floats, Ints], operands: _Residuals) -> Floats:
        x, groups = prepared
        return _t_of(x @ operands.values, operands.left, groups, float(self.test.df))

    def pvalues(self, prepared: tuple[Floats, Ints], operands: _Residuals) -> Floats:
        return symmetric_pvalues(self.compute(prepared, operands), self.test.alternative, np.array(self.test.df, float))


@kernel
def _t_of(effects: Floats, totals: Floats, groups: Ints, df: float) -> Floats:
    for j in range(len(effects)):
        row, total = effects[j], totals[groups[j]]
        for b in range(len(row)):
            row[b] *= np.sqrt(df / max(total[b] - row[b] * row[b], 0.0))
    return effects
