"""Our own files under results/ are replaced, or moved aside once the config no longer asks for them. Others stay."""

import math
import os
import shutil
import time
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import get_args

from jointnull._util.files import read_json, write_json, write_text
from jointnull.data.dataset import DATA_FILES
from jointnull.data.sets import SET_FILES
from jointnull.errors import InputError, listing
from jointnull.result.store import FIT_FILE, NULL_FILES
from jointnull.settings.analysis import Export, export_file
from jointnull.settings.choices import OUTCOMES
from jointnull.settings.config import AnalysisConfig, Config
from jointnull.version import __version__
from jointnull.workflow.config import RESULTS
from jointnull.workflow.origins import ORIGIN_FILE
from jointnull.workflow.receipts import STATE, digest, has_receipt, is_own, keep_receipt
from jointnull.workflow.resources import RESULT_FILES, SHAPE_FILE

REMOVED, SIMULATIONS, LOGS = RESULTS / "_removed", RESULTS / "simulation", Path("logs")
REPORT = RESULTS / "report.html"
CLAIMS_FILE = STATE / "configs.json"  # what each config that was run in this folder asks for
TABLE_LOGS = {"calibration": "calibration/merge.log", OUTCOMES: "outcomes.log"}
TABLE_LOGS |= {kind: f"export_{kind}.log" for kind in get_args(Export)}
WORK_PATTERNS = (
    *(*DATA_FILES, SHAPE_FILE, ORIGIN_FILE, FIT_FILE, "observed.npz", "plan.json", "size.json", "windows.json"),
    *("pass-[0-9]*.npz", "*/[0-9]*-of-[0-9]*.np[yz]", *(f"merged/{name}" for name in NULL_FILES)),
    *(f"{folder}/{name}" for folder in ("concluded", "adjusted", "mapped") for name in RESULT_FILES),
    *(f"sets/{name}" for name in SET_FILES),
)
PATTERN = "*/*.svg"
# Version 0.1.0 cleared the folder, drew the figures, and then left this file, empty. Since then it holds the version.
TIMESTAMP = ".snakemake_timestamp"
DRAWING_SECONDS = 600


def set_aside(config: Config, studies: Collection[str], files: Sequence[Path], in_use: Iterable[str]) -> list[str]:
    """`files` hold the config. Files `in_use`, and the results of other configs, stay. Returns messages."""
    own = [*(RESULTS / name for name in config.analyses), *(SIMULATIONS / f"{name}.tsv" for name in studies)]
    earlier, others = _claim(files, own)
    used = {Path(path).resolve() for path in in_use}
    found: list[Path] = []
    for folder in sorted(path for path in RESULTS.glob("*") if path.is_dir()):
        if folder.name in config.analyses:
            found += _unwanted_in(folder, config.analyses[folder.name])
        elif folder not in others and (folder in earlier or _was_run(folder.name)):
            whole = [*_result_in(folder), *_null_in(folder), *own_set_files(folder), *_tables_in(folder, TABLE_LOGS)]
            found += whole if used.isdisjoint(path.resolve() for path in whole) else []
    for table in sorted(SIMULATIONS.glob("*.tsv")):
        if table not in (*own, *others) and is_own(table, LOGS / "simulation" / table.stem / "merge.log"):
            found.append(table)
    found = [path for path in found if path.resolve() not in used]
    # A report that shows them goes too, unless this run replaces it.
    if (
        any({path.name, path.parent.name}.isdisjoint(map(export_file, get_args(Export))) for path in found)
        and REPORT.resolve() not in used
    ):
        found += [REPORT, *own_figures(RESULTS / "figures")] if is_own(REPORT, LOGS / "report.log") else []
    messages = _move(found)
    if foreign := sorted(path for path in others if path not in own and path.exists()):
        messages.append(f"Made by another config, and neither checked nor changed by this run: {listing(foreign)}.")
    return messages


def _claim(files: Sequence[Path], own: list[Path]) -> tuple[set[Path], set[Path]]:
    """Notes what this config asks for. Returns what any config has asked for, and what the others still do."""
    claims: dict[str, list[str]] = {}
    with suppress(InputError):
        claims = read_json(CLAIMS_FILE)
    name = os.pathsep.join(os.path.relpath(file.resolve()) for file in files)
    others = {
        other: paths
        for other, paths in claims.items()
        if other != name and all(Path(file).exists() for file in other.split(os.pathsep))
    }
    write_json(CLAIMS_FILE, others | {name: list(map(str, own))})
    earlier, kept = ({Path(path) for paths in group.values() for path in paths} for group in (claims, others))
    return earlier, kept


def _was_run(name: str) -> bool:
    """A copy that the user made of a result's folder has no logs."""
    return any((LOGS / name / log).is_file() for log in ("read.log", "adjust_pvalues.log"))


def _unwanted_in(folder: Path, analysis: AnalysisConfig) -> Iterator[Path]:
    wanted = [*analysis.exports, *(key for key in ("calibration", OUTCOMES) if getattr(analysis, key))]
    yield from _tables_in(folder, [kind for kind in TABLE_LOGS if kind not in wanted])
    if not analysis.sets:
        yield from own_set_files(folder)
    if (analysis.pvalues or analysis.window is not None) and (folder / "work" / ORIGIN_FILE).is_file():  # it had a null
        yield from _null_in(folder)


def own_set_files(folder: Path) -> list[Path]:
    if not all((folder / name).is_file() for name in SET_FILES):
        return []
    from jointnull.result.sets import own_files  # the Snakefile would pay for pandas

    return own_files(folder)


def _tables_in(folder: Path, kinds: Iterable[str]) -> list[Path]:
    logs = {folder / export_output(kind): LOGS / folder.name / TABLE_LOGS[kind] for kind in kinds}
    own = [table for table, log in logs.items() if is_own(table, log)]
    return own + (exported_figures(folder) if folder / export_output("figures") in logs else [])


def export_output(kind: str) -> str:
    """Returns an export's file. For the figures that is their list: Snakemake would delete a whole folder."""
    return f"{export_file(kind)}/.written" if kind == "figures" else export_file(kind)


def exported_figures(folder: Path) -> list[Path]:
    return [path for path in sorted((folder / export_file("figures")).glob("[!.]*")) if has_receipt(path)]


def _result_in(folder: Path) -> list[Path]:
    """run.json and the files that still have its checksums, unless `Result.save` wrote them."""
    try:
        run = read_json(folder / "run.json")
        if run["data_folder"] != "work" and (run["data_folder"] or "pvalues" not in run["inputs"]):
            return []
        files = {folder / name: run["checksums"].get(name) for name in RESULT_FILES}
    except (InputError, KeyError, TypeError):
        return []
    return [folder / "run.json", *(path for path, known in files.items() if path.is_file() and digest(path) == known)]


def _null_in(folder: Path) -> list[Path]:
    """Returns the files of the null, with the prepared data."""
    null = [folder / name for name in NULL_FILES]
    work = [path for pattern in WORK_PATTERNS for path in (folder / "work").glob(pattern)]
    return [*(null if all(path.is_file() for path in null) else []), *work]


def _move(paths: list[Path]) -> list[str]:
    if not paths:
        return []
    now = time.strftime("%Y-%m-%d_%H-%M-%S")
    names = (f"{now}_{number}" if number > 1 else now for number in count(1))
    place = next(REMOVED / name for name in names if not (REMOVED / name).exists())
    for path in paths:
        target = place / path.relative_to(RESULTS)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            shutil.move(path, target)
        except OSError as error:
            raise InputError(
                f"{path}: the config no longer asks for it, but it can't be moved to {place} ({error.strerror}). "
                "Move it yourself."
            ) from None
        for folder in path.parents[:-2]:
            with suppress(OSError):  # it stays if it holds anything
                folder.rmdir()
    # A folder that is gone stands for its files.
    shown = dict.fromkeys(next((up for up in reversed(path.parents) if not up.exists()), path) for path in paths)
    return [f"The config no longer asks for {listing(shown)}. Moved to {place}, which you may delete."]


def own_figures(folder: Path) -> list[Path]:
    stamp = folder / TIMESTAMP
    ended = stamp.stat().st_mtime if stamp.is_file() and not stamp.read_bytes() else -math.inf
    figures = sorted(path for path in folder.glob(PATTERN) if path.is_file())
    return [path for path in figures if has_receipt(path) or 0 <= ended - path.stat().st_mtime <= DRAWING_SECONDS]


@contextmanager
def replacing_figures(listing: Path, copies: Path) -> Iterator[None]:
    """The figures that are drawn meanwhile are named in `listing`, in their folder, and go to `copies` as well."""
    folder = listing.parent
    for path in own_figures(folder):
        path.unlink()
        with suppress(OSError):  # it stays if it holds anything
            path.parent.rmdir()
    write_text(folder / TIMESTAMP, __version__)
    others = {path: path.lstat().st_ctime_ns for path in folder.glob(PATTERN)}
    try:
        yield
    finally:
        drawn = sorted(path for path in folder.glob(PATTERN) if others.get(path) != path.lstat().st_ctime_ns)
        for path in drawn:
            keep_receipt(path)
    copies.mkdir(parents=True, exist_ok=True)
    for path in drawn:
        (copies / path.parent.name).mkdir(exist_ok=True)
        shutil.copyfile(path, copies / path.relative_to(folder))
    write_text(listing, "".join(f"{path.relative_to(folder)}\n" for path in drawn))
