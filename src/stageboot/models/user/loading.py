"""Load the class that a config names as `my_file.py:MyModel`."""

import copyreg
import hashlib
import inspect
import linecache
import sys
from pathlib import Path
from types import ModuleType

from stageboot.errors import InputError, suggestion
from stageboot.models.base import Model
from stageboot.models.user.guard import user_code
from stageboot.models.user.imports import OwnFinder, own_modules

_FINDER = OwnFinder()
# The version of the model that each of the user's modules was last offered to.
_OFFERED_TO: dict[str, str] = {}


def load_model_class(kind: str) -> type[Model]:
    """Run the file, once for each version of it and its modules, and return the class."""
    file, _, name = kind.rpartition(":")
    module = _module(Path(file).expanduser())
    found = getattr(module, name, None)
    if found is None:
        models = [key for key, value in vars(module).items() if _is_model(value)]
        own = [key for key in models if not inspect.isabstract(getattr(module, key))]
        hint = suggestion(name, own) if own else "It defines no complete model."
        raise InputError(f"{file} has no class {name!r}. {hint}")
    if not _is_model(found):
        raise InputError(
            f"{name} in {file} must be a subclass of stageboot.LikelihoodModel or "
            "stageboot.MomentModel."
        )
    if missing := sorted(found.__abstractmethods__):
        raise InputError(f"{name} in {file} must define the method {' and '.join(missing)}.")
    # Another process cannot import the file by name, so it is told where the file lies.
    home = f"{module.__file__}:{name}"
    copyreg.pickle(found, lambda model: (_loaded, (home, dict(model))))
    return found


def _loaded(kind: str, settings: dict[str, object]) -> Model:
    return load_model_class(kind)(**settings)


def _is_model(value: object) -> bool:
    return isinstance(value, type) and issubclass(value, Model)


def _offer(modules: dict[str, Path], model: str) -> None:
    """Let the model import these, and not an older text or another folder's of the same name."""
    if modules and _FINDER not in sys.meta_path:
        sys.meta_path.insert(0, _FINDER)
    _FINDER.modules |= modules
    for name in modules:
        if _OFFERED_TO.get(name) != model and name != "__main__":
            sys.modules.pop(name, None)
            linecache.checkcache(str(modules[name]))
        _OFFERED_TO[name] = model


def _module(path: Path) -> ModuleType:
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read the model's file {path} ({error.strerror}). A relative path starts from "
            f"the working directory, {Path.cwd()}."
        ) from None
    file = str(path.resolve())
    modules = own_modules(path)
    texts = [(str(one), one.read_bytes()) for one in modules.values() if one.is_file()]
    version = hashlib.sha256(repr((file, source, sorted(texts))).encode()).hexdigest()[:16]
    name = f"stageboot_user_{version}"
    _offer(modules, name)
    if name not in sys.modules:
        # Not through importlib, whose bytecode cache misses a quick edit of the same length.
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = file
        linecache.checkcache(file)
        try:
            with user_code(f"loading {path}"):
                exec(compile(source, file, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
