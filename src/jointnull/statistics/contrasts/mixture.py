"""A family of hypotheses: every feature, with its test, under every contrast."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from jointnull._util.arrays import Array, Floats, Ints, RowSource
from jointnull.data.design import Design
from jointnull.errors import InputError, unknown
from jointnull.kernels.jit import kernel
from jointnull.settings.statistic import StatisticSettings
from jointnull.statistics.base import DrawKind, Draws, Resampler, Statistic, expect
from jointnull.statistics.contrasts.base import (
    Method,
    Rows,
    diagnostic_names,
    distortions,
    order_cautions,
    resampling_cautions,
)
from jointnull.statistics.contrasts.cochran_armitage import CochranArmitage
from jointnull.statistics.contrasts.fisher import Fisher
from jointnull.statistics.contrasts.freeman_tukey import FreemanTukey
from jointnull.statistics.contrasts.peto import Peto
from jointnull.statistics.contrasts.strata import Layout
from jointnull.statistics.contrasts.t_contrast import TContrast
from jointnull.statistics.diagnostics import Distortion
from jointnull.statistics.observed import Observed

METHODS: dict[str, Callable[[Layout, StatisticSettings], Method]] = {
    method.name: method for method in (CochranArmitage, Fisher, FreemanTukey, Peto, TContrast)
}


class ContrastFamily(Statistic):
    """A variant is a test with one of its contrasts. If there are several, `load` adds its number as a column."""

    def __init__(self, design: Design, settings: StatisticSettings) -> None:
        super().__init__(design, settings)
        self.layout = Layout(design)
        names = dict.fromkeys([str(settings.test), *(settings.feature_tests or {})])
        self.methods = [METHODS[name](self.layout, settings) for name in names]
        self.contrast_counts = np.array([len(method.coefficients) for method in self.methods])
        self.first_variants = np.cumsum(self.contrast_counts) - self.contrast_counts
        self.several = self.contrast_counts.sum() > 1
        self.enumerable = not settings.centre  # permuted residuals do not include the observed data

    def bind(self, features: Sequence[str]) -> None:
        self.feature_ids = features
        self.method_of = np.zeros(len(features), dtype=np.int64)
        if self.settings.feature_tests:
            self._assign(self.settings.feature_tests)
        counts = self.contrast_counts[self.method_of]
        self.first_hypotheses = np.concatenate([[0], np.cumsum(counts)])

    def _assign(self, feature_tests: dict[str, list[str]]) -> None:
        positions, assigned = {name: row for row, name in enumerate(self.feature_ids)}, set()
        for number, method in enumerate(self.methods):
            for name in feature_tests.get(method.name, ()):
                if name not in positions:
                    raise InputError(f"`feature_tests`: {unknown('feature', name, positions)}")
                if name in assigned:
                    raise InputError(f"`feature_tests` names the feature {name!r} twice. Give it one test.")
                assigned.add(name)
                self.method_of[positions[name]] = number

    def count(self, features: int) -> int:
        return int(self.first_hypotheses[features])

    def _located(self, hypotheses: Ints) -> tuple[Ints, Ints]:
        """Each hypothesis's feature and contrast."""
        features = np.searchsorted(self.first_hypotheses, hypotheses, side="right") - 1
        return features, hypotheses - self.first_hypotheses[features]

    def labels(self, features: Sequence[str]) -> dict[str, Sequence[str]]:
        if not self.several:
            return {"id": features}
        rows, numbers = self._located(np.arange(self.count(len(features))))
        methods = [self.methods[number] for number in self.method_of[rows]]
        contrasts = [method.contrast_names[number] for method, number in zip(methods, numbers, strict=True)]
        parts = {"contrast": contrasts, "test": [method.name for method in methods]}
        if len(rows) == len(features):
            return {"id": features, **parts}
        names = [features[row] for row in rows]
        ids = [f"{name}:{contrast}" for name, contrast in zip(names, contrasts, strict=True)]
        if len(set(ids)) < len(ids):
            raise InputError("Features and contrasts, joined by `:`, give the same ID twice. Rename the contrasts.")
        return {"id": ids, "feature": names, **parts}

    def load(self, features: RowSource, hypotheses: Ints) -> Floats:
        rows, contrasts = self._located(hypotheses)
        x, method_of = features.take(rows), self.method_of[rows]
        for number, method in enumerate(self.methods):
            if method.largest is not None:
                row = _first_miscoded(x, method_of == number, method.largest, method.whole)
                if row >= 0:
                    self._refuse(method, self.feature_ids[rows[row]], x[row])
        return np.column_stack([x, self.first_variants[method_of] + contrasts]) if self.several else x

    @staticmethod
    def _refuse(method: Method, feature: str, values: Floats) -> None:
        assert method.largest is not None
        wrong = (values < 0) | (values > method.largest) | (method.whole & (values > np.floor(values)))
        raise InputError(
            f"`{method.name}` needs values that are {method.coding}, but the feature {feature!r} has "
            f"{values[wrong][0]:g}. Recode it, make that value missing, or give it another test with `feature_tests`."
        )

    def parts(self, x: Floats) -> Iterator[tuple[Method, Ints, Rows]]:
        """Loaded hypotheses by test, with their positions in `x`."""
        variants = x[:, -1].astype(np.int64) if self.several else np.zeros(len(x), dtype=np.int64)
        x = self.layout.by_stratum(x[:, : self.design.size])
        for method, first in zip(self.methods, self.first_variants, strict=True):
            own = np.flatnonzero((variants >= first) & (variants < first + len(method.coefficients)))
            if len(own):
                yield method, own, Rows(x if len(own) == len(x) else x[own], variants[own] - first)

    def observe(self, x: Floats) -> Observed:
        parts = [(own, method.observe(rows)) for method, own, rows in self.parts(x)]
        for own, observed in parts:
            for name in diagnostic_names(self.layout):
                observed.diagnostics.setdefault(name, np.full(len(own), np.nan))
        if len(parts) == 1:
            return parts[0][1]
        order = np.argsort(np.concatenate([own for own, _ in parts]))
        arrays = Observed.join([observed for _, observed in parts]).to_arrays()
        return Observed.from_arrays({key: array if key == "notes" else array[order] for key, array in arrays.items()})

    def attainable(self, x: Floats) -> list[Floats | None]:
        out: list[Floats | None] = [None] * len(x)
        for method, own, rows in self.parts(x):
            for position, law in zip(own, method.laws(rows), strict=True):
                out[position] = law.attainable if law else None
        return out

    def resampler(self, kind: DrawKind, complete: bool) -> Resampler:
        expect(kind, "permutation", "replacement")
        return _FamilyResampler(self, permuted=kind == "permutation")

    def cautions(self, observed: Observed, resampling: str) -> list[str]:
        unordered = [] if getattr(self.settings, "levels", None) else order_cautions(self.layout)
        return resampling_cautions(self.layout, observed, resampling) + unordered

    def distortions(self, observed: Observed) -> list[Distortion]:
        return distortions(self.layout, observed, pooled=self.settings.t_variance == "pooled")


class _FamilyResampler(Resampler):
    def __init__(self, family: ContrastFamily, permuted: bool) -> None:
        self.family, self.permuted = family, permuted

    def operands(self, draws: Draws) -> tuple[Array, ...]:
        return tuple(method.operand(draws, self.permuted) for method in self.family.methods)

    def prepare(self, x: Floats) -> Any:
        """Each test's rows are repeated to the block's height, because BLAS rounds differently by shape."""
        parts = []
        for method, own, rows in self.family.parts(x):
            if len(own) < len(x):
                padded = np.resize(np.arange(len(own)), len(x))
                rows = Rows(rows.x[padded], rows.contrast[padded])
            parts.append((self.family.methods.index(method), own, method.prepare(rows, self.permuted)))
        return parts

    def compute(self, prepared: Any, operands: tuple[Array, ...]) -> Floats:
        return self._gathered([method.statistics for method in self.family.methods], prepared, operands)

    def pvalues(self, prepared: Any, operands: tuple[Array, ...]) -> Floats:
        return self._gathered([method.pvalues for method in self.family.methods], prepared, operands)

    def _gathered(self, functions: list[Callable[..., Floats]], parts: Any, operands: tuple[Array, ...]) -> Floats:
        blocks = [functions[number](prepared, operands[number], self.permuted) for number, _, prepared in parts]
        if len(blocks) == 1:
            return blocks[0]
        out = np.empty_like(blocks[0])
        for (_, own, _), block in zip(parts, blocks, strict=True):
            out[own] = block[: len(own)]
        return out


@kernel
def _first_miscoded(x: Floats, checked: Array, largest: float, whole: bool) -> int:
    for j in range(len(x)):
        if checked[j]:
            row, faults = x[j], 0
            for i in range(len(row)):
                faults += (row[i] < 0) | (row[i] > largest) | (whole & (row[i] > np.floor(row[i])))
            if faults:
                return j
    return -1
