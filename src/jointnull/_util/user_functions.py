"""A user's own function as a setting. Settings hold its name, so that they stay plain data.

The name is `module:function` or `file.py:function`. A callable that is given directly gets a name that only this
process can resolve.
"""

import ast
import hashlib
import py_compile
import site
import sys
import sysconfig
import threading
import uuid
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib import import_module, invalidate_caches, reload
from importlib.machinery import all_suffixes
from importlib.util import cache_from_source, find_spec
from pathlib import Path
from types import ModuleType
from typing import Annotated, Any, NamedTuple

from pydantic import BeforeValidator

from jointnull._util.files import checksum
from jointnull.errors import InputError

FUNCTION_KEYS = ("function", "loss")  # the settings that name a function of the user's


class _Loaded(NamedTuple):
    module: ModuleType
    contents: dict[Path, str]  # the checksums that its files had


_given: dict[str, Callable[..., Any]] = {}
_loaded: dict[str, _Loaded] = {}
_loading = threading.RLock()


def _named(value: Any) -> Any:
    if callable(value):
        known = next((name for name, function in _given.items() if function is value), None)
        name = known or f"<{getattr(value, '__name__', type(value).__name__)} {uuid.uuid4().hex[:12]}>"
        _given[name] = value
        return name
    if isinstance(value, str) and not value.startswith("<"):
        place, _, attribute = value.rpartition(":")
        if not place or not all(part.isidentifier() for part in attribute.split(".")):
            raise ValueError(f"should be `module:function` or `file.py:function`, but is {value!r}.")
    return value


FunctionName = Annotated[str, BeforeValidator(_named)]


def function_file(name: str) -> Path | None:
    """Returns the file of a `file.py:function`."""
    place = name.rpartition(":")[0]
    return Path(place).expanduser() if place.endswith(".py") else None


def load_function(name: str) -> Callable[..., Any]:
    if name.startswith("<"):
        if name not in _given:
            raise InputError(f"The function {name} was given in another Python process. Give it again.")
        return _given[name]
    place, _, attribute = name.rpartition(":")
    file = function_file(name)
    if file and not file.is_file():
        raise InputError(f"{name}: there is no file {str(file)!r}. Correct the path.")
    try:
        module = _current(place, file)
    except Exception as error:
        raise InputError(f"{name}: {place} can't be imported ({type(error).__name__}: {error}). Mend it.") from error
    function: Any = module
    for part in attribute.split("."):
        function = getattr(function, part, None)
    if not callable(function):
        raise InputError(f"{name}: {place} has no function {attribute!r}. Correct the name.")
    return function


def code_digests(name: str | None) -> dict[str, dict[str, str]]:
    """Returns the `source` and `sha256` of each file of a function, by module. A file.py itself has the empty name."""
    if not name or name.startswith("<"):
        return {}
    files = code_files(name.rpartition(":")[0])
    return {module: {"source": file.name, "sha256": _content(file)} for file, module in files.items()}


def code_inputs(name: str | None) -> dict[str, dict[str, str]]:
    """Returns a statistic's files, as a result lists them among its inputs."""
    return {f"function {module}".strip(): file for module, file in code_digests(name).items()}


def is_edited(name: str | None, inputs: Mapping[str, Mapping[str, str]]) -> bool:
    """Says whether a statistic's code may be other than that among a result's inputs."""
    return any(inputs.get(key, {}).get("sha256") != file["sha256"] for key, file in code_inputs(name).items())


def _content(file: Path) -> str:
    try:
        return checksum(file)
    except OSError:
        return ""  # loading it will say why


def _current(place: str, file: Path | None) -> ModuleType:
    """Returns the module as its files are now. Python by itself keeps what it has once imported."""
    key = str(file.resolve()) if file else place
    with _loading:
        known = _loaded.get(key)
        imported = known and sys.modules.get(known.module.__name__) is known.module
        if known and imported and all(_content(path) == content for path, content in known.contents.items()):
            return known.module
        invalidate_caches()
        modules = code_files(place)
        contents = {path: _content(path) for path in modules}
        edited = False  # from the first edited module on, since later ones may hold its names
        for path, name in modules.items():
            _check_bytecode_by_content(path)
            edited |= any(other.contents.get(path, contents[path]) != contents[path] for other in _loaded.values())
            if edited and name in sys.modules:
                reload(sys.modules[name])
        module = _run_file(file) if file else import_module(place)
        _loaded[key] = _Loaded(module, contents)
        return module


def _check_bytecode_by_content(file: Path) -> None:
    """Python trusts its compiled copy while the source keeps its size and date, which an edit can do."""
    if file.suffix == ".py" and not is_installed(file) and Path(cache_from_source(str(file))).exists():
        with suppress(OSError, py_compile.PyCompileError):
            py_compile.compile(str(file), doraise=True, invalidation_mode=py_compile.PycInvalidationMode.CHECKED_HASH)


def _run_file(file: Path) -> ModuleType:
    source = file.read_bytes()
    key = "_jointnull_user_" + hashlib.sha256(bytes(file.resolve()) + source).hexdigest()[:16]
    module = sys.modules[key] = ModuleType(key)
    module.__file__ = str(file)
    try:
        exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)
    except BaseException:
        del sys.modules[key]
        raise
    return module


class _Module(NamedTuple):
    name: str
    file: Path | None  # None for a package without an __init__.py
    folders: list[Path]  # of a package: where its modules are

    @property
    def places(self) -> list[Path]:
        return [self.file] if self.file else self.folders


def code_files(place: str) -> dict[Path, str]:
    """Returns each file of a `module` or a `file.py`, after those that it imports, with its module's name ("" for
    file.py).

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
        """Follows the module, and the packages around it. The name's last parts may be attributes."""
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
    """Yields the full names in its `import` statements, wherever those stand."""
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
