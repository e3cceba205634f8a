"""The files of a user's function: its own, and the user's modules that it imports. None of them is run here."""

import ast
import site
import sys
import sysconfig
from collections.abc import Iterator
from functools import cache
from importlib.machinery import all_suffixes
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple


class _Module(NamedTuple):
    name: str
    file: Path | None  # None for a package without an __init__.py
    folders: list[Path]  # of a package: where its modules are

    @property
    def places(self) -> list[Path]:
        return [self.file] if self.file else self.folders


def code_files(place: str) -> dict[Path, str]:
    """Each file of a `module` or a `file.py`, after those that it imports, with its module's name ("" for file.py).

    Of installed packages, only the named module counts, with what it imports directly from its own package.
    """
    if place.endswith(".py"):
        file = Path(place).expanduser().resolve()
        search = _Search("", [file.parent])  # such a file may put its own folder on the path
        search.visit(_Module("", file if file.is_file() else None, []))
    else:
        search = _Search(place, [])
        search.follow(place)
    return search.files


class _Search:
    def __init__(self, named: str, beside: list[Path]) -> None:
        self.named, self.beside = named, beside
        self.files: dict[Path, str] = {}
        self._visited: set[Path] = set()

    def follow(self, name: str) -> None:
        """The module, and the packages around it. The name's last parts may be attributes."""
        top, *parts = name.split(".")
        module = _importable(top) or _within(self.beside, top)
        if module is None or (top != self.named.partition(".")[0] and all(map(is_installed, module.places))):
            return
        chain = [module]
        for part in parts:
            if inner := _within(chain[-1].folders, f"{chain[-1].name}.{part}"):
                chain.append(inner)
        for link in reversed(chain):
            self.visit(link)

    def visit(self, module: _Module) -> None:
        if module.file is None or module.file in self._visited:
            return
        self._visited.add(module.file)
        package = module.name if module.folders else module.name.rpartition(".")[0]
        if module.name == self.named or not is_installed(module.file):
            for name in _imported(module.file, package):
                self.follow(name)
        self.files[module.file] = module.name


def _importable(name: str) -> _Module | None:
    try:
        spec = find_spec(name) if name != "__main__" else None
    except (ImportError, ValueError):
        return None
    if spec is None:
        return None
    file = Path(spec.origin).resolve() if spec.origin and spec.has_location else None
    folders = [Path(folder).resolve() for folder in spec.submodule_search_locations or ()]
    return _Module(name, file if file and file.is_file() else None, folders)


def _within(folders: list[Path], name: str) -> _Module | None:
    last = name.rpartition(".")[2]
    for folder in folders:
        if (folder / last / "__init__.py").is_file():
            return _Module(name, folder / last / "__init__.py", [folder / last])
        for suffix in all_suffixes():
            if (folder / f"{last}{suffix}").is_file():
                return _Module(name, folder / f"{last}{suffix}", [])
    portions = [folder / last for folder in folders if (folder / last).is_dir()]
    return _Module(name, None, portions) if portions else None


@cache
def _library_folders() -> list[Path]:
    standard = [sysconfig.get_path(key) for key in ("stdlib", "platstdlib")]
    installed = [folder for folder in sys.path if folder.endswith(("site-packages", "dist-packages"))]
    ours = str(Path(__file__).parents[1])
    return [Path(folder).resolve() for folder in (*standard, *installed, site.getusersitepackages(), ours)]


def is_installed(path: Path) -> bool:
    return any(map(path.is_relative_to, _library_folders()))


def _imported(file: Path, package: str) -> Iterator[str]:
    """The full names in its `import` statements, wherever those stand."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # compiled code, or a fault that running it will report
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            start = package.rsplit(".", node.level - 1)[0] if node.level else ""
            if base := ".".join(filter(None, (start, node.module))):
                yield from (f"{base}.{alias.name}" for alias in node.names)
