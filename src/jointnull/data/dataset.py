"""Features and design over the same samples: all that an analysis needs of the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from jointnull._util.arrays import Array, Ints, RowSource
from jointnull._util.files import BYTES, FileRows, copy_rows, damaged, read_arrays, read_json, write_arrays, write_json
from jointnull.data.design import Design
from jointnull.data.features import FeatureSet, Step
from jointnull.data.kinds import KINDS, VALUES, KindEntry
from jointnull.data.rows import FilledRows, has_whole_numbers
from jointnull.notices import Notice
from jointnull.settings.choices import Choice

FEATURES_FILE, DATASET_FILE, ARRAYS_FILE = DATA_FILES = "features.npy", "dataset.json", "samples.npz"
REPEATED = "repeated"  # in `arrays`, if `frequency` has made copies of samples: which ones those are
UNUSED = "unused/"  # in `arrays`, before the name of a column of the sheet that may stand for subjects: its codes
_PLAIN = ("feature_ids", "sample_ids", "dropped", "regions", "positions", "annotation", "on_genome", "steps", "choices")
_BY_FEATURE = "features/"


@dataclass(frozen=True, kw_only=True)
class Dataset(FeatureSet):
    design: Design
    kind: KindEntry = VALUES  # of the values as they were given
    notices: list[Notice] = field(default_factory=list)
    choices: list[Choice] = field(default_factory=list)  # of the preparation, by `test: auto`
    measures: dict[str, Array] = field(default_factory=dict)  # a number for each feature, for the results
    arrays: dict[str, Array] = field(default_factory=dict)  # about the samples, such as their library sizes
    unselected: "Dataset | None" = None  # during the preparation: the data before `select`
    controls: "Dataset | None" = None  # during the preparation: the features that `controls` names

    def described(self, features: Ints) -> Self:
        return replace(super().described(features), measures={k: own[features] for k, own in self.measures.items()})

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
        write_arrays(folder / ARRAYS_FILE, self.arrays | {_BY_FEATURE + k: own for k, own in self.measures.items()})
        write_json(folder / DATASET_FILE, content)

    @classmethod
    def load(cls, folder: Path) -> "Dataset":
        content, rows = read_json(folder / DATASET_FILE), FileRows(folder / FEATURES_FILE)
        try:
            arrays = read_arrays(folder / ARRAYS_FILE) if "kind" in content else {}
            if "steps" not in content:
                content, arrays = _from_earlier_format(content, arrays)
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
