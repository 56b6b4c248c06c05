"""Find the user's own modules that a model's file imports, without running any."""

import ast
import sys
import sysconfig
from collections.abc import Iterator
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.util import resolve_name, spec_from_file_location
from pathlib import Path
from typing import Any


def own_modules(model_file: Path) -> dict[str, Path]:
    """By name, at any depth: each module's file, or the folder of a package that has none.

    They lie beside the model or elsewhere on Python's path. Installed libraries do not count.
    """
    found: dict[str, Path] = {}
    tried: set[str] = set()
    model_file = model_file.resolve()
    pending = list(_imported(model_file, ""))
    while pending:
        parts = pending.pop().split(".")
        for depth in range(1, len(parts) + 1):
            name, parent = ".".join(parts[:depth]), ".".join(parts[: depth - 1])
            if name in tried or (parent and parent not in found):
                continue
            tried.add(name)
            if not parent:
                path = _top_level(name, model_file.parent)
            else:
                folder = _package_folder(found[parent])
                path = _inside(folder, parts[depth - 1]) if folder else None
            if path:
                found[name] = path
                pending += _imported(path, name if _package_folder(path) else parent)
    return found


class OwnFinder:
    """Serves `modules` to Python's import statement, so that what runs is what was watched."""

    def __init__(self) -> None:
        self.modules: dict[str, Path] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        if (file := self.modules.get(name)) is None or not file.exists():
            return None
        if file.is_file():
            return spec_from_file_location(name, file, loader=_FromSource(name, str(file)))
        spec = ModuleSpec(name, None, is_package=True)
        spec.submodule_search_locations = [str(file)]
        return spec


class _FromSource(SourceFileLoader):
    def get_code(self, fullname: str) -> Any:
        """Python's bytecode cache misses a quick edit of the same length."""
        return self.source_to_code(self.get_data(self.path), self.path)


def _imported(file: Path, package: str) -> Iterator[str]:
    """Names that may be modules, also inside functions and in `import_module("name")`."""
    try:
        tree = ast.parse(file.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return  # Running the file reports this, with its line.
    depth = len(package.split(".")) if package else 0
    for node in ast.walk(tree):
        match node:
            case ast.Import(names):
                yield from (alias.name for alias in names)
            case ast.ImportFrom(module, names, level) if level <= depth:
                base = resolve_name("." * level + (module or ""), package)
                yield from (f"{base}.{alias.name}" for alias in names)
            case ast.Call(function, [ast.Constant(str(name)), *_]):
                if ast.unparse(function).endswith(("import_module", "__import__")):
                    yield name


def _top_level(name: str, beside: Path) -> Path | None:
    """A file beside the model hides the user's other modules, but never a library."""
    if not name or name == "stageboot" or name in sys.stdlib_module_names:
        return None
    others = (finder for finder in sys.meta_path if not isinstance(finder, OwnFinder))
    spec = next(filter(None, (finder.find_spec(name, None) for finder in others)), None)
    places = [spec.origin, *(spec.submodule_search_locations or ())] if spec else []
    elsewhere = next((Path(place) for place in places if place), None)
    if elsewhere and _is_installed(elsewhere):
        return None
    near = _inside(beside, name)
    # As in Python, a bare folder yields to a module.
    return elsewhere if not near or (near.is_dir() and elsewhere and elsewhere.is_file()) else near


def _is_installed(path: Path) -> bool:
    root = (_package_folder(path) or path).parent
    return (
        not (path.suffix == ".py" or path.is_dir())
        or bool({"site-packages", "dist-packages"} & set(path.parts))
        or path.is_relative_to(sysconfig.get_path("stdlib"))
        or any(root.glob("*.dist-info"))
    )


def _inside(folder: Path, name: str) -> Path | None:
    places = folder / name / "__init__.py", folder / f"{name}.py", folder / name
    tests = Path.is_file, Path.is_file, Path.is_dir
    return next((place for place, test in zip(places, tests, strict=True) if test(place)), None)


def _package_folder(path: Path) -> Path | None:
    return path if path.is_dir() else path.parent if path.name == "__init__.py" else None
