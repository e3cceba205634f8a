"""Association studies: synthetic cases and controls with a confounder, and synthetic traits on real mice."""

import gzip
import tempfile
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import special

from jointnull import AnalysisWarning
from jointnull._util.arrays import Floats, Ints, MatrixRows
from jointnull.analysis.auto import prepared
from jointnull.analysis.driver import assemble
from jointnull.analysis.run import adjusted_pvalues, all_notices
from jointnull.data.dataset import Dataset
from jointnull.data.design import Column, Design
from jointnull.data.kinds import GENOTYPES
from jointnull.notices import Remedy
from jointnull.plan import Plan, preparation_for
from jointnull.preparation.kinship import chromosome_groups, cross_products, deviations
from jointnull.problem import Problem
from jointnull.procedures.passes import Evidence
from jointnull.settings.analysis import Settings
from jointnull.settings.inputs import PreparationSettings
from jointnull.simulation.datasets import derived_seed, feature_ids
from jointnull.simulation.trials import Trial
from jointnull.statistics.base import Fitted
from jointnull.statistics.genetics.entries import LOGISTIC, MIXED
from jointnull.statistics.genetics.mixed import Spectrum
from verification.cells import ALPHA, Cell

RUNS, RESAMPLES = 500, 255
VARIANTS = 200
HERITABILITY = 0.6
MICE = "mouse_hs1940"
DEBIAN_EXAMPLES = Path("/usr/share/doc/gemma/example")  # of the package gemma-doc


def gemma_examples(real_data: Path) -> Path | None:
    return next((f for f in (real_data / "gemma", DEBIAN_EXAMPLES) if (f / f"{MICE}.bed.gz").is_file()), None)


def unpacked(examples: Path, name: str, folder: Path) -> Path:
    """The .bed of one of GEMMA's example studies, with its companions beside it."""
    for ending in ("bed", "bim", "fam"):
        (folder / f"{name}.{ending}").write_bytes(gzip.decompress((examples / f"{name}.{ending}.gz").read_bytes()))
    return folder / f"{name}.bed"


@dataclass(frozen=True)
class _NullCell(Cell):
    """No tested variant has an effect. Unless a notice can excuse it, the cell is held to the level itself."""

    codes: tuple[str, ...] = ()

    @property
    def excuses(self) -> set[str]:
        return set(self.codes)

    @property
    def well_behaved(self) -> bool:
        return False

    def guaranteed(self, procedure: str) -> bool:
        return not self.codes

    def _settings(self, test: str, run: int, remedy: Remedy | None) -> Settings:
        own = {"test": test, "resamples": RESAMPLES, "alpha": ALPHA, "procedures": list(self.procedures)}
        return Settings.parse(own | {"seed": derived_seed(self.seed, f"{self.name}/{run}")} | dict(remedy or {}))


def _trial(dataset: Dataset, settings: Settings, fitted: Fitted | None = None) -> Trial:
    problem = Problem(dataset, Plan.of(settings, dataset.design.roles), 1, fitted)
    evidence = Evidence(problem.family, problem.settings)
    values = adjusted_pvalues(problem, evidence, problem.computed_null)
    adjusted = {name: values[name] for name in settings.procedures}
    return Trial(np.ones(len(problem.family), dtype=bool), adjusted, {}, partial(all_notices, problem, evidence))


@dataclass(frozen=True)
class CaseControlCell(_NullCell):
    """One covariate moves both the odds of being a case and the allele frequencies."""

    samples: int = 0
    cases: float = 0.5
    frequencies: tuple[float, ...] = ()  # the variants take them in turn
    missing: float = 0.0

    def trials(self, runs: range, remedy: Remedy | None = None) -> Iterator[Trial]:
        for run in runs:
            settings = self._settings(LOGISTIC.name, run, remedy)
            yield _trial(self._dataset(settings), settings)

    def _dataset(self, settings: Settings) -> Dataset:
        random, n = np.random.default_rng(settings.seed), self.samples
        confounder = random.normal(size=n)
        y = (0.7 * confounder + random.logistic(size=n)).argsort().argsort() >= round(n * (1 - self.cases))
        chances = special.expit(special.logit(np.resize(self.frequencies, VARIANTS))[:, None] + 0.3 * confounder)
        x = (random.random((2, VARIANTS, n)) < chances).sum(axis=0, dtype=np.float64)
        if self.missing:
            x[random.random(x.shape) < self.missing] = np.nan
        design = Design(n, {"outcome": (Column("case", y * 1.0),), "covariates": (Column("confounder", confounder),)})
        given = Dataset(MatrixRows(x), feature_ids(VARIANTS), feature_ids(n), design=design)
        return replace(prepared(given, preparation_for(settings, design.roles)), kind=GENOTYPES)


class Mice(NamedTuple):
    genotypes: Floats  # variants by mice
    centred: Floats
    chromosomes: Ints


@cache
def _mice(examples: Path, count: int) -> Mice:
    """Whole families, as far as they go."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", AnalysisWarning)
        path = unpacked(examples, MICE, Path(folder))
        families = [line.split()[0] for line in path.with_suffix(".fam").read_text().splitlines()]
        dataset = assemble(path, {}, PreparationSettings.parse({}))
        x = dataset.rows.take(np.arange(len(dataset.feature_ids)))[:, np.argsort(families, kind="stable")[:count]]
    common = np.abs(np.nanmean(x, axis=1) - 1) <= 0.98
    return Mice(x[common], deviations(x[common]), chromosome_groups(dataset.regions)[common])


@cache
def _spectrum(examples: Path, count: int, left_out: int | None) -> Spectrum:
    """All runs have the same genotypes, so they share the kinship's decomposition. The rest is fitted in each."""
    mice = _mice(examples, count)
    rows = np.flatnonzero(mice.chromosomes != left_out)
    return Spectrum.of(cross_products(MatrixRows(mice.genotypes), rows, calls=True))


@dataclass(frozen=True)
class MiceCell(_NullCell):
    """A polygenic trait. With `leaves_out`, one chromosome has no part in it, and only that one is tested."""

    examples: Path = DEBIAN_EXAMPLES
    trait: str = "normal"
    cases: float = 0.0  # if not 0, the trait is cut into cases and controls
    leaves_out: bool = False
    mice: int = 500
    variants: int = 400  # are tested, evenly spread. The kinship and the trait come from all

    def trials(self, runs: range, remedy: Remedy | None = None) -> Iterator[Trial]:
        mice = _mice(self.examples, self.mice)
        for run in runs:
            settings = self._settings(MIXED.name, run, remedy)
            left_out = run % (int(mice.chromosomes.max()) + 1) if self.leaves_out else None
            yield self._run(mice, left_out, settings)

    def _run(self, mice: Mice, left_out: int | None, settings: Settings) -> Trial:
        random, background = np.random.default_rng(settings.seed), mice.chromosomes != left_out
        y = self._outcome(random, (random.normal(size=len(background)) * background) @ mice.centred)
        rows = np.flatnonzero(background if left_out is None else ~background)
        step = -(-len(rows) // self.variants)
        x, design = mice.genotypes[rows[random.integers(step) :: step]], Design(len(y), {"outcome": (Column("y", y),)})
        dataset = Dataset(MatrixRows(x), feature_ids(len(x)), feature_ids(len(y)), design=design, kind=GENOTYPES)
        fitted = MIXED.load()(design, settings).fit_to(
            lambda group: _spectrum(self.examples, self.mice, None if group is None else left_out),
            np.empty((1, len(y), len(y))),
            self.leaves_out,
            1,
        )
        return _trial(dataset, settings, fitted)

    def _outcome(self, random: np.random.Generator, genetic: Floats) -> Floats:
        noise = random.normal(size=len(genetic))
        if self.trait == "skewed":
            noise = (np.exp(noise) - np.sqrt(np.e)) / np.sqrt(np.e * (np.e - 1))
        y = np.sqrt(HERITABILITY) * genetic / genetic.std() + np.sqrt(1 - HERITABILITY) * noise
        if self.trait == "lognormal":  # its spread then differs between families too
            y = np.exp(y)
        return (y > np.quantile(y, 1 - self.cases)) * 1.0 if self.cases else y


def association_cells(real_data: Path) -> list[Cell]:
    both, name = ("sd_maxt", "holm"), f"{LOGISTIC.name}/{LOGISTIC.resampling[0]}/study"
    cells: list[Cell] = [
        CaseControlCell(f"{name}-{n}-{cases:g}-{own:g}", both, RUNS, samples=n, cases=cases, frequencies=(own,))
        for n, cases, own in [(1000, 0.5, 0.2), (1000, 0.05, 0.01), (200, 0.2, 0.03)]
    ]
    keys = {"samples": 400, "cases": 0.1, "frequencies": (0.005, 0.02, 0.2, 0.4), "missing": 0.05}
    cells.append(CaseControlCell(f"{name}-rare-and-common-imputed", (*both, "sd_maxt_capped"), RUNS, **keys))  # type: ignore[arg-type]
    if not (examples := gemma_examples(real_data)):
        return cells
    name, mice = f"{MIXED.name}/{MIXED.resampling[0]}/mice", partial(MiceCell, runs=RUNS, examples=examples)
    for label, leaves_out in {"": False, "-chromosome-left-out": True}.items():
        cells += [
            mice(f"{name}-normal{label}", both, leaves_out=leaves_out),
            mice(f"{name}-skewed{label}", ("sd_maxt",), trait="skewed", leaves_out=leaves_out),
        ]
    # A spread that differs between families shows only far in the tails, so these test more variants.
    wide = partial(mice, variants=1500)
    return [
        *cells,
        wide(f"{name}-lognormal", both, runs=RUNS // 5, trait="lognormal", codes=("skewed-outcome", "rare-features")),
        wide(f"{name}-many-cases", both, cases=0.3),
        wide(f"{name}-few-cases", both, runs=RUNS // 5, cases=0.1, codes=("binary-outcome",)),
    ]
