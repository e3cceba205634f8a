"""Time courses in which each subject has a trend of its own. The subjects' slopes then take their samples' place."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull._util.arrays import Bools, Floats, Ints, MatrixRows, row_blocks
from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.data.features import Step
from jointnull.data.rows import Spool, some_rows
from jointnull.errors import InputError, counted, listing
from jointnull.notices import Notice, notice
from jointnull.parsing.formulas import CELLS, NAMES, OWN, WIDER, WORDS
from jointnull.preparation.kinship import comparable, deviations
from jointnull.preparation.shifts import span
from jointnull.preparation.subjects import (
    apart,
    sample_labels,
    subject_means,
    subject_sums,
    tested_and_others,
    varying_subjects,
)
from jointnull.settings.choices import MODEL, Choice
from jointnull.settings.inputs import Preparation

LINES = "lines"  # the name of the step that leaves two points of each subject's line
FEWEST_TO_ROTATE = 4  # subjects
FEWEST_DF = 2  # that the slopes must leave for the error
SHARES = np.linspace(0.05, 1, 20)  # of a typical slope's variance, that may be the subject's own and not noise


class Course(NamedTuple):
    """A variable along which each subject has a line."""

    name: str
    values: Floats  # for each sample
    subjects: Ints
    weights: Floats  # of the samples, about 1

    def sums(self, x: Floats) -> Floats:
        return subject_sums(x * self.weights, self.subjects)

    def squares(self) -> Floats:
        return self.sums(self.centred(self.values[None]) ** 2)[0]

    def has_slope(self) -> Bools:
        return self.squares() > 1e-18 * np.ptp(self.values) ** 2

    def means(self, x: Floats) -> Floats:
        return subject_means(x, self.subjects, self.weights)

    def centred(self, x: Floats) -> Floats:
        return np.nan_to_num(x - self.means(x)[:, self.subjects])

    def slopes(self, x: Floats) -> Floats:
        """Returns rows by subjects, each from the samples that have a value."""
        steps = self.centred(np.where(np.isnan(x), np.nan, self.values))
        squares = self.sums(steps**2)
        squares[squares <= 1e-18 * np.ptp(self.values) ** 2] = np.nan
        return self.sums(steps * self.centred(x)) / squares

    def is_straight(self, rows: Floats) -> Bools:
        """Says of each subject whether all these rows are lines in its samples."""
        rows = comparable(rows)
        lines = np.nan_to_num(self.slopes(rows))[:, self.subjects] * self.centred(self.values[None])
        return self.sums((self.centred(rows) - lines) ** 2).sum(axis=0) < 1e-18


def with_own_trends(data: Dataset, settings: Preparation) -> Dataset:
    """Whether trends differ between subjects of different kinds is asked of their slopes. For a common trend, a few
    subjects serve as blocks, unless the data show that their trends differ."""
    was_joined, roles = data.took("subjects"), dict(data.design.roles)
    if was_joined and "blocks" in roles:
        roles["subjects"] = roles.pop("blocks")
    whole = replace(data, design=Design(data.design.size, roles))
    is_course = "subjects" in roles and len(roles.get("outcome", ())) == 1 and not data.kind.calls
    if settings.slopes:
        if not (is_course and (reduced := _as_slopes(whole, False) or _as_slopes(whole, True))):
            raise InputError(
                "`slopes` needs `subjects`, enough of them, and a test of a straight trend or of how that differs "
                "between them. Remove it."
            )
        return reduced
    chooses = bool(settings.automatic) and settings.keeps_samples is None
    takes_slopes = is_course and settings.slopes is None and not settings.keeps_samples and (chooses or MODEL in roles)
    reduced = _as_slopes(whole, of_tested=False) if takes_slopes else None
    if reduced and (was_joined or _keeps_enough(reduced)):
        return _chosen(reduced, "The question is how the subjects' trends differ.", settings)
    if not (found := _uneven_slopes(data) if was_joined else []):
        return data
    if not is_course or max(varying_subjects(whole)) < FEWEST_TO_ROTATE:
        return data.noting(*found)
    why = "The subjects differ in their trends."
    if takes_slopes and (reduced := _as_slopes(whole, of_tested=True)):
        return _chosen(reduced, why, settings)
    if not chooses or "weights" in roles:
        return data.noting(*found)
    return whole.after(Step("slopes", "Each subject was then taken as a whole.", why, True))


def _chosen(data: Dataset, why: str, settings: Preparation) -> Dataset:
    choice = Choice("slopes", True, f"{why} So each is reduced to its own slope.")
    return replace(data, choices=[*data.choices, choice]) if settings.automatic else data


def _keeps_enough(reduced: Dataset) -> bool:
    """Covariates that vary within subjects each cost a subject, and lose any with a gap. If that takes half of them,
    their samples are better kept apart."""
    columns = {column.name for role in (MODEL, "covariates") for column in reduced.design.columns(role)}
    lost = np.median(np.isnan(some_rows(reduced.rows)).sum(axis=1)) + len(columns) - reduced.arrays[OWN].sum()
    return bool(lost < reduced.design.size / 2)


def _model(data: Dataset) -> tuple[tuple[Column, ...], Floats, Bools]:
    """Returns the model's columns, their values as rows, and which of them are tested."""
    columns = data.design.columns(MODEL) or data.design.columns("outcome")
    tested = np.asarray(data.arrays[OWN].any(axis=0)) if MODEL in data.design.roles else np.ones(1, dtype=bool)
    return columns, np.array([column.values for column in columns], dtype=np.float64), tested


def _nuisance(design: Design) -> list[Column]:
    """Returns the covariates and the blocks as numbers."""
    found = []
    for role in ("covariates", "blocks"):
        for column in design.columns(role):
            if column.levels is None and role == "covariates":
                found.append(column)
            else:
                codes, levels = column.groups()
                found += [Column(f"{column.name}[{own}]", (codes == i) * 1.0) for i, own in enumerate(levels) if i]
    return found


def _as_slopes(data: Dataset, of_tested: bool) -> Dataset | None:
    """Looks for a column of the model along which all that is tested is a line within each subject."""
    if MODEL not in data.design.roles and data.design.column("outcome").levels:
        return None
    (columns, rows, tested), subjects = _model(data), data.design.cells("subjects")
    weights = data.design.column("weights").numbers() if data.design.columns("weights") else np.ones(len(subjects))
    if (weights <= 0).any():  # the test says why
        return None
    for number in np.flatnonzero(tested == of_tested):
        course = Course(columns[number].name, rows[number], subjects, weights / weights.mean())
        is_fitting = course.has_slope().any() and course.is_straight(rows[tested]).all()
        if is_fitting and (reduced := _along(data, course, in_pairs=of_tested)):
            return reduced
    return None


def _along(data: Dataset, course: Course, in_pairs: bool) -> Dataset | None:
    """Every column gets its slopes too, so the model keeps its coefficients. A common slope is then the intercept,
    which no test asks about. To test it, each subject has two points of its line, `in_pairs`."""
    (columns, rows, tested), nuisance, kept = _model(data), _nuisance(data.design), course.has_slope()
    rows = np.vstack([rows, *(column.values for column in nuisance)])
    tested, slopes = np.append(tested, np.zeros(len(nuisance), dtype=bool)), course.slopes(rows)[:, kept]
    slopes[np.abs(slopes) * np.ptp(course.values) < 1e-9 * np.ptp(rows, axis=1, keepdims=True)] = 0.0
    units = slopes / np.linalg.norm(slopes, axis=1, keepdims=True).clip(1e-300)
    basis = span(units)
    if len(basis) < len(span(units[~tested])) + tested.sum() or kept.sum() < len(basis) + FEWEST_DF:
        return None
    # The change over a typical course is on the scale of the values.
    length = np.sqrt(12 * np.median((course.squares() / course.sums(np.ones(len(course.values))))[kept]))
    length = length if MODEL in data.design.roles else 1.0
    is_straight = course.is_straight(rows)

    def feature_slopes(x: Floats) -> Floats:
        """With a gap, a subject's other columns would have other slopes than those in the model."""
        has_gaps = course.sums(np.isnan(x) * 1.0) > 0
        return np.where(has_gaps & ~is_straight, np.nan, course.slopes(x))[:, kept]

    def laid_out(levels: Floats, own: Floats) -> Floats:
        return np.hstack([levels - own * length / 2, levels + own * length / 2]) if in_pairs else levels + own * length

    spool = Spool(int(kept.sum()) * (1 + in_pairs))
    for block in row_blocks(*data.rows.shape):
        x = data.rows.take(block)
        overall = np.nansum(x, axis=1, keepdims=True) / np.sum(~np.isnan(x), axis=1, keepdims=True).clip(1)
        spool.add(laid_out(course.means(x)[:, kept] if in_pairs else overall, feature_slopes(x)))
    values = laid_out(np.zeros(1), slopes)
    matters = np.ptp(values, axis=1) > 1e-9 * np.abs(values).max(axis=1)
    coded = [Column(own.name, row) for own, row in zip([*columns, *nuisance], values, strict=True)]
    in_model = matters[: len(columns)]
    names = sample_labels(data.design, "subjects")[np.unique(course.subjects, return_index=True)[1]]
    owners = np.tile(np.arange(kept.sum()), 1 + in_pairs)
    roles = {
        "outcome": (
            coded[np.argmax(tested)] if in_pairs else _kinds_of_subjects(data, course, coded[np.argmax(tested)]),
        ),
        "covariates": tuple(own for own, used in zip(coded, matters, strict=True) if used)[in_model.sum() :],
        "blocks": (Column(data.design.columns("subjects")[0].name, owners, tuple(names[kept])),) * in_pairs,
    }
    if (weights := _weights(feature_slopes(some_rows(data.rows)), basis, course.squares()[kept])) is not None:
        roles["weights"] = (Column("precision of the slope", weights[owners]),)
    arrays = {}
    if MODEL in data.design.roles:
        roles[MODEL] = tuple(own for own, used in zip(coded, in_model, strict=False) if used)
        arrays = {name: data.arrays[name] for name in (NAMES, WORDS)} | {CELLS: np.empty((0, in_model.sum()))}
        arrays |= {name: data.arrays[name][:, in_model] for name in (OWN, WIDER)}
    ids = [f"{name}{end}" for end in (("/start", "/end") if in_pairs else ("",)) for name in names[kept]]
    what = f"Each of {counted(int(kept.sum()), 'subject')} was then reduced to its own slope in {course.name}."
    what += f" Without two values of it, {listing(names[~kept])} had none." if not kept.all() else ""
    design = Design(len(ids), {role: own for role, own in roles.items() if own})
    reduced = replace(data, rows=MatrixRows(spool.matrix()), sample_ids=ids, design=design, arrays=arrays)
    return reduced.after(
        Step(LINES if in_pairs else "slopes", what, "Subjects may differ in their trends.", recodes=True)
    )


def _kinds_of_subjects(data: Dataset, course: Course, otherwise: Column) -> Column:
    """Subjects whose samples are in the same groups make a group, which may then have a spread of its own."""
    if (outcome := data.design.column("outcome")).levels is None:
        return otherwise
    kept = np.flatnonzero(course.has_slope())
    cells = [tuple(np.unique(outcome.values[course.subjects == subject]).tolist()) for subject in kept]
    if len(kinds := sorted(set(cells))) < 2:
        return otherwise
    levels = tuple(" to ".join(outcome.levels[code] for code in kind) for kind in kinds)
    return Column(outcome.name, np.array([kinds.index(own) for own in cells]), levels)


def _weights(slopes: Floats, basis: Floats, squares: Floats) -> Floats | None:
    """A slope from few or close visits is noisy. How much that matters beside the subjects' own trends is one number,
    that of the greatest restricted likelihood over all features."""
    if np.ptp(squares) <= 1e-9 * squares.max():
        return None
    slopes = deviations(slopes[np.isnan(slopes).mean(axis=1) <= 0.25])

    def loss(weights: Floats) -> float:
        directions, triangle = np.linalg.qr((basis * np.sqrt(weights)).T)
        x = slopes * np.sqrt(weights)
        left = x - np.einsum("ja,ia->ji", np.einsum("ji,ia->ja", x, directions), directions)
        squares_left = np.sum(left**2, axis=1)
        fits = np.log(squares_left[squares_left > 1e-24])
        volume = 2 * np.log(np.abs(np.diag(triangle))).sum() - np.log(weights).sum()
        return float((len(weights) - len(basis)) * fits.sum() + len(fits) * volume)

    best = min((1 / (share + (1 - share) * np.median(squares) / squares) for share in SHARES[::-1]), key=loss)
    return best if np.ptp(best) > 1e-9 else None


def _slopes_differ(x: Floats, tested: Floats, others: Floats, subjects: Ints) -> bool:
    """Tests whether a slope in the tested column for each subject fits better than a common one, by the usual F."""
    count = int(subjects.max()) + 1
    steps = apart(comparable(tested[None]), others, subjects)[0]
    x, common = apart(x, np.vstack([others, steps]), subjects)
    if len(subjects) - count <= np.sum(np.bincount(subjects, steps[0] ** 2) > 1e-12):  # as for pairs, nothing is left
        return False
    own_slopes = steps * (subjects == np.arange(count)[:, None])
    directions = span(apart(own_slopes, np.vstack([others, steps]), subjects)[0])
    among, within = len(directions), len(subjects) - count - common - len(directions)
    amounts = x @ directions.T
    residuals, own = x - amounts @ directions, np.sum(amounts**2, axis=1)
    left = np.sum(residuals**2, axis=1)
    varies = left > 1e-12 * own + 1e-20
    if min(among, within) < 1 or not varies.any():
        return False
    p = np.clip(special.fdtrc(among, within, own[varies] / among / (left[varies] / within)), 1e-12, 1 - 1e-12)
    # Features share their luck with the square of their correlation.
    residuals = residuals[varies] / np.sqrt(left[varies, None])
    shared_luck = max(np.sum((residuals.T @ residuals) ** 2) / len(p) ** 2 - 1 / within, 1 / len(p))
    return bool(p.min() * len(p) <= 1e-2 or -special.ndtri(p).mean() >= max(0.15, 3 * np.sqrt(shared_luck)))


def _uneven_slopes(data: Dataset) -> list[Notice]:
    design, outcome = data.design, data.design.columns("outcome")
    if len(outcome) != 1 or not design.columns("blocks") or (outcome[0].levels and MODEL not in design.roles):
        return []
    terms = (
        tested_and_others(data) if MODEL in design.roles else [(outcome[0].values[None], np.empty((0, design.size)))]
    )
    name = ", ".join(data.arrays[NAMES].tolist()) if MODEL in design.roles else outcome[0].name
    x = some_rows(data.rows)
    x = comparable(x[~np.isnan(x).any(axis=1)])
    if not any(
        _slopes_differ(x, column, np.vstack([others, np.delete(own, i, axis=0)]), design.cells("blocks"))
        for own, others in terms
        for i, column in enumerate(own)
    ):
        return []
    text = (
        f"The subjects seem to differ in their trends over {name!r}. A finding then shows a trend in these "
        "subjects, and may be false as a claim about the average subject. For that claim, use `slopes: true` or "
        "`resampling: sign_flip`, which need four subjects, or keep two values of the outcome with `subset`."
    )
    return [notice("subject-slopes", text)]
