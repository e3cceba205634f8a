"""`test: auto` on each kind of outcome. It chooses its own null, so no notice excuses unequal spread or skew."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from jointnull.analysis.auto import prepared, problem_for
from jointnull.data.dataset import Dataset
from jointnull.errors import InputError
from jointnull.procedures.registry import PROCEDURES
from jointnull.settings.analysis import Settings
from jointnull.settings.choices import AUTO
from jointnull.settings.inputs import Preparation
from jointnull.simulation.trials import Trial
from jointnull.statistics.registry import TESTS
from jointnull.statistics.traits import StatisticEntry
from verification.conditions import CONDITIONS, FEATURES, Study, can_arise, roles_of
from verification.studies import LARGE, RUNS, SAMPLES, SMALL, TIDY, StudyCell

# They stand for whichever procedure is chosen for their error rate.
STAND_INS = ("sd_maxt_capped", "maxt_tppfp", "bh")
MENDED = ("unequal-spread", "skewed")
FEWER = 48


@dataclass(frozen=True)
class AutomaticCell(StudyCell):
    like: str = ""  # a test, for whose kind of data the study is drawn
    samples: int = SAMPLES

    @property
    def test(self) -> StatisticEntry:
        return TESTS[self.like]

    @property
    def study(self) -> Study:
        return Study(self.test, self.conditions, self.samples, FEATURES)

    @property
    def resamples(self) -> int:
        return 255

    @property
    def excuses(self) -> set[str]:
        return {code for name in self.conditions if name not in MENDED for code in CONDITIONS[name].codes}

    @property
    def well_behaved(self) -> bool:
        return not self.conditions and self.test.features == "numeric"

    def guaranteed(self, procedure: str) -> bool:
        return False

    def dataset(self, seed: int) -> Dataset:
        drawn = super().dataset(seed)
        return replace(drawn, kind=prepared(drawn, Preparation.parse({})).kind)

    def _trial(self, dataset: Dataset, settings: Settings) -> Trial:
        is_advised = not set(settings.procedures) <= set(STAND_INS)
        keys = {key: value for key, value in settings.only(Settings).items() if is_advised or key != "procedures"}
        try:
            chosen = problem_for(Settings.parse(keys), dataset, 1).settings
        except InputError as error:
            return Trial(refusals=dict.fromkeys(settings.procedures, str(error)))
        if is_advised:
            return super()._trial(dataset, chosen)
        trial, stand_in = super()._trial(dataset, chosen), {PROCEDURES[name].rate: name for name in STAND_INS}
        names = {name: stand_in[PROCEDURES[name].rate] for name in chosen.procedures}
        return Trial(
            trial.is_null,
            {names[name]: pvalues for name, pvalues in trial.adjusted.items()},
            {names[name]: reason for name, reason in trial.refusals.items()},
            lambda: [given.affecting(names[name] for name in given.procedures) for given in trial.notices()],
        )


def automatic_cells() -> Iterator[AutomaticCell]:
    kinds: dict[tuple[str, str], StatisticEntry] = {}
    for test in TESTS.values():
        if not test.required and test.outcome != "survival" and test.features != "counts":
            kinds.setdefault((test.outcome, test.features), test)
    singles = [(name,) for name, condition in CONDITIONS.items() if condition.kind not in ("effects", "sides")]
    for (outcome, features), test in kinds.items():
        for names in [(), *singles]:
            if can_arise(test, names) and (test.features == "numeric" or set(roles_of(test, names)) <= {"outcome"}):
                name = f"{AUTO}/{outcome.replace(' ', '-')}-{features}/{'+'.join(names) or TIDY}"
                samples = SMALL if "small" in names else LARGE if "rare" in names else SAMPLES
                cell = AutomaticCell(name, STAND_INS, RUNS, 1, {"test": AUTO}, names, test.name, samples)
                yield cell
                if set(names) & set(MENDED):  # with fewer samples it chooses otherwise
                    yield cell.changed(name=f"{name}-{FEWER}", samples=FEWER)
