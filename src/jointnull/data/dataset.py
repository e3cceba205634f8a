"""Features and design over the same samples: all that an analysis needs of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from jointnull._util.arrays import Array, Ints, RowSource
from jointnull._util.files import BYTES, FileRows, copy_rows, damaged, read_arrays, read_json, write_arrays, write_json
from jointnull.data.design import Design
from jointnull.data.features import FeatureSet, Step
from jointnull.data.kinds import KINDS, VALUES, KindEntry
from jointnull.data.outcomes import Outcomes
from jointnull.data.rows import FilledRows, has_whole_numbers
from jointnull.notices import Notice
from jointnull.settings.choices import OUTCOMES, Choice

FEATURES_FILE, DATASET_FILE, ARRAYS_FILE = DATA_FILES = "features.npy", "dataset.json", "samples.npz"
REPEATED = "repeated"  # in `arrays`, if `frequency` has made copies of samples: which ones those are
UNUSED = "unused/"  # in `arrays`, before the name of a column of the sheet that may stand for subjects: its codes
_PLAIN = (
    "feature_ids",
    "sample_ids",
    "dropped",
    "regions",
    "positions",
    "annotation",
    "on_genome",
    "steps",
    "choices",
    "left_out",
)
_BY_FEATURE = "features/"


@dataclass(frozen=True, kw_only=True)
class Dataset(FeatureSet):
    design: Design
    kind: KindEntry = VALUES  # of the values as they were given
    notices: list[Notice] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)  # of the preparation, by `test: auto`
    measures: dict[str, Array] = field(default_factory=dict)  # a number for each feature, for the results
    arrays: dict[str, Array] = field(default_factory=dict)  # about the samples, such as their library sizes
    outcomes: Outcomes | None = None  # several, in place of the design's one
    unselected: "Dataset | None" = None  # during the preparation: the data before `select`
    controls: "Dataset | None" = None  # during the preparation: the features that `controls` names

    def described(self, features: Ints) -> Self:
        return replace(super().described(features), measures={k: own[features] for k, own in self.measures.items()})

    @property
    def roles(self) -> list[str]:
        return list(dict.fromkeys([*self.design.roles, *(["outcome", OUTCOMES] if self.outcomes else [])]))

    def for_outcome(self, outcome: int) -> Self:
        """Returns the data of one of several outcomes, on the samples that have it."""
        assert self.outcomes
        samples, size = self.outcomes.samples_of(outcome), self.design.size
        own = cast(Self, replace(self, rows=self.unfilled_rows).among(samples))
        design = self.design.take(samples)
        arrays = {
            name: values[np.ix_(*[samples] * values.ndim)] if set(values.shape) == {size} else values
            for name, values in self.arrays.items()
        }
        return replace(
            own,
            rows=FilledRows(own.rows) if isinstance(self.rows, FilledRows) else own.rows,
            design=Design(design.size, {"outcome": (self.outcomes.column(outcome),)} | design.roles),
            arrays=arrays,
            outcomes=None,
        )

    def typical(self) -> Self:
        """Returns the data from which to choose a test. Of several outcomes, that is the one that asks most of it:
        the most unequal groups, or the number with the farthest outlier."""
        if not self.outcomes or self.design.columns("outcome"):
            return self
        values, are_groups = self.outcomes.values, self.outcomes.are_two_valued()
        squares = np.nan_to_num(values - np.nanmean(values, axis=1, keepdims=True)) ** 2
        leverages = squares.max(axis=1) / np.maximum(squares.sum(axis=1), 1e-300)
        # The tests of measurements take groups and numbers alike. Of those of calls, only the ones for numbers do.
        chosen = int(np.argmax(leverages + (~are_groups if self.kind.calls else are_groups)))
        return replace(self.for_outcome(chosen), outcomes=self.outcomes.among(self.outcomes.samples_of(chosen)))

    def after(self, step: Step, dropped: Mapping[str, int] | None = None) -> Self:
        """Records a step, and how many it left out, by their description."""
        return replace(self, steps=(*self.steps, step), dropped=self.dropped | dict(dropped or {}))

    def took(self, step: str) -> bool:
        return any(own.name == step for own in self.steps)

    def noting(self, *notices: Notice) -> Self:
        return replace(self, notices=[*self.notices, *notices])

    @property
    def unfilled_rows(self) -> RowSource:
        return self.rows.source if isinstance(self.rows, FilledRows) else self.rows

    @property
    def stored_bytes(self) -> int:
        return len(self.feature_ids) * self.design.size * (1 if has_whole_numbers(self.unfilled_rows) else 8)

    def save(self, folder: Path) -> None:
        copy_rows(folder / FEATURES_FILE, self.unfilled_rows, BYTES if has_whole_numbers(self.unfilled_rows) else "<f8")
        content = {name: getattr(self, name) for name in _PLAIN}
        content |= {"design": self.design.to_json(), "notices": [given.to_json() for given in self.notices]}
        content |= {"kind": self.kind.name, "filled": isinstance(self.rows, FilledRows)}
        arrays = self.arrays | {_BY_FEATURE + k: own for k, own in self.measures.items()}
        write_arrays(folder / ARRAYS_FILE, arrays | (self.outcomes.to_arrays() if self.outcomes else {}))
        write_json(folder / DATASET_FILE, content, indent=None)  # which is many times as fast

    @classmethod
    def load(cls, folder: Path) -> "Dataset":
        content, rows = read_json(folder / DATASET_FILE), FileRows(folder / FEATURES_FILE)
        try:
            arrays = read_arrays(folder / ARRAYS_FILE) if "kind" in content else {}
            if "steps" not in content:
                content, arrays = _from_earlier_format(content, arrays)
            content["outcomes"], arrays = Outcomes.from_arrays(arrays)
            measures = {k.removeprefix(_BY_FEATURE): arrays.pop(k) for k in list(arrays) if k.startswith(_BY_FEATURE)}
            content |= {
                "design": Design.from_json(content["design"]),
                "kind": KINDS[content["kind"]],
                "notices": list(map(Notice.from_json, content["notices"])),
                "steps": tuple(Step(*step) for step in content["steps"]),
                "choices": [Choice(*choice) for choice in content["choices"]],
            }
            values = FilledRows(rows) if content.pop("filled") else rows
            dataset = cls(rows=values, measures=measures, arrays=arrays, **content)
        except (AttributeError, KeyError, TypeError, ValueError) as error:
            raise damaged(folder / DATASET_FILE, repr(error)) from None
        if rows.shape != (len(dataset.feature_ids), dataset.design.size):
            raise damaged(rows.path, "made from other data")
        return dataset


def _from_earlier_format(content: dict[str, Any], arrays: dict[str, Array]) -> tuple[dict[str, Any], dict[str, Array]]:
    """Formats 1 and 2 have one text for all steps, and other names for two kinds. Format 1 has no notices' codes."""
    coding, kind = content.pop("coding", ""), content.pop("kind", VALUES.name)
    added = {
        "steps": [Step("coding", coding, recodes=True)] if coding else [],
        "kind": {"measurements": VALUES.name, "abundances": "intensities"}.get(kind, kind),
        "notices": [Notice(text, "uncoded", "input").to_json() for text in content.pop("warnings", ())],
        "choices": [],
        "filled": False,
    }
    return added | content, {_BY_FEATURE + k if k == "frequency" else k: own for k, own in arrays.items()}
