"""The base of models, schemes and config sections: one source of defaults and validation."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from stageboot.errors import InputError, suggestion

Kept = TypeVar("Kept")
Given = TypeVar("Given")

Keys = tuple[str, ...]
Mistake = tuple[Keys, str]

_MOST_LISTED = 30


class SettingError(InputError):
    """A bad setting, and any `more`. `path` leads to it through nested settings, from outside."""

    def __init__(self, path: Keys, problem: str, *more: Mistake) -> None:
        self.path, self.problem = path, problem
        self.mistakes = list(dict.fromkeys([(path, problem), *more]))
        lines = [f"{'.'.join(keys)}: {text}" if keys else text for keys, text in self.mistakes]
        if (count := len(lines)) > _MOST_LISTED:
            lines[_MOST_LISTED:] = [f"and {count - _MOST_LISTED:,} more."]
        super().__init__("\n  ".join([f"{count:,} mistakes.", *lines]) if count > 1 else lines[0])

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.problem, *self.mistakes[1:]), vars(self)


class Mistakes(list[Mistake]):
    """Gathers bad settings, so that one message can show them all."""

    @contextmanager
    def under(self, *path: str) -> Iterator[None]:
        """Record any bad input in the block as being at `path`, and go on after the block."""
        try:
            yield
        except SettingError as error:
            self.extend(((*path, *keys), problem) for keys, problem in error.mistakes)
        except InputError as error:
            self.append((path, str(error)))

    def refuse(self) -> None:
        if self:
            raise SettingError(*self[0], *self[1:]) from None


class Settings(BaseModel):
    """Frozen, validated settings. A field's docstring is its entry in the config reference."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        use_attribute_docstrings=True,
        allow_inf_nan=False,
        defer_build=True,
    )

    positional: ClassVar[tuple[str, ...]] = ()
    """The fields that Python callers may pass without their names: those not `kw_only`."""

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        fields = tuple(name for name, field in cls.model_fields.items() if field.kw_only is False)
        if "positional" not in vars(cls) and len(fields) > len(cls.positional):
            cls.positional = fields

    def __init__(self, /, *values: Any, **named: Any) -> None:
        kind = type(self)
        if len(values) > len(kind.positional):
            raise TypeError(f"{kind.__name__} takes {len(kind.positional)} positional arguments")
        for name, value in zip(kind.positional, values, strict=False):
            if name in named:
                raise TypeError(f"{kind.__name__} got two values for {name!r}")
            named[name] = value
        mistakes = kind._mistakes_in(named)
        while True:
            try:
                super().__init__(**named)
            except ValidationError as error:
                if (mended := _respelled(error, named)) is not named:
                    named = mended
                    continue
                mistakes += _problems(error, named, kind.model_fields)
            break
        mistakes.refuse()

    @classmethod
    def _mistakes_in(cls, given: dict[str, Any]) -> Mistakes:
        """Further checks. Unlike a validator, they neither hide nor are hidden by the others."""
        return Mistakes()


if TYPE_CHECKING:

    class Spelled(Generic[Kept, Given]):
        """Tells editors that a field which holds a `Kept` may be `Given` in another form."""

        def __get__(self, instance: object, owner: object) -> Kept: ...
        def __set__(self, instance: object, value: Kept | Given) -> None: ...

else:

    class Spelled:
        def __class_getitem__(cls, forms: tuple[Any, Any]) -> Any:
            return forms[0]


def as_list(value: Any) -> Any:
    """Let a setting that takes several values be given one, without brackets."""
    return [value] if isinstance(value, str | int | float) else value


def usual_spelling(word: Any, choices: Iterable[str]) -> Any:
    """The choice that `word` is but for capitals, hyphens and spaces; otherwise `word` itself."""
    if not isinstance(word, str):
        return word
    bare = re.sub(r"[ _-]", "", word.casefold())
    return next((one for one in choices if one.casefold().replace("_", "") == bare), word)


def _respelled(error: ValidationError, given: dict[str, Any]) -> dict[str, Any]:
    """With `garch` for `GARCH`. Only refused choices change, so names keep their capitals."""
    for problem in error.errors():
        if problem["type"] == "literal_error" and isinstance(word := problem["input"], str):
            usual = usual_spelling(word, re.findall(r"'(\w+)'", problem["ctx"]["expected"]))
            if usual != word:
                given = _replaced(given, _path_in(given, problem), word, usual)
    return given


def _replaced(given: Any, path: Keys, old: str, new: str) -> Any:
    """A copy with `new` in place of `old` at `path`, or `given` itself if `old` is not there."""
    if not path:
        return new if isinstance(given, str) and given == old else given
    if isinstance(given, dict | list | tuple):
        items = dict(given) if isinstance(given, dict) else dict(enumerate(given))
        for key, item in items.items():
            if str(key) == path[0] and (changed := _replaced(item, path[1:], old, new)) is not item:
                items[key] = changed
                return items if isinstance(given, dict) else list(items.values())
    return given


def _problems(error: ValidationError, given: dict[str, Any], known: Iterable[str]) -> Mistakes:
    """One message for each bad value, with every form that a union would have accepted."""
    found = Mistakes()
    broken: dict[Keys, list[Any]] = {}
    for problem in error.errors():
        path, cause = _path_in(given, problem), problem.get("ctx", {}).get("error")
        if isinstance(cause, SettingError):
            found += [(path + keys, text) for keys, text in cause.mistakes]
        elif isinstance(cause, ValueError):
            found.append((path, str(cause)))
        elif problem["type"] == "extra_forbidden":
            found.append((path, f"unknown key. {suggestion(path[-1], known)}"))
        else:
            broken.setdefault(path, []).append(problem)
    # A union also complains of the forms that were not meant, which a closer look makes idle.
    explained = {path for path, _ in found}
    explained |= {path[:end] for path in [*explained, *broken] for end in range(len(path))}
    for path, problems in broken.items():
        if path in explained:
            continue
        if problems[0]["type"] != "missing":
            rules = dict.fromkeys(re.sub(r"^\w+ should ", "", one["msg"]) for one in problems)
            shown = repr(problems[0]["input"])
            shown = shown if len(shown) <= 200 else shown[:197] + "..."
            found.append((path, f"should {' or '.join(rules)}, but is {shown}."))
        elif not any(text.endswith(f"Did you mean {path[-1]!r}?") for _, text in found):
            found.append((path, "this key is required."))
    places = {key: place for place, key in enumerate(given)}
    found.sort(key=lambda one: places.get(one[0][0], len(places)) if one[0] else len(places))
    return found


def _path_in(given: Any, problem: Any) -> Keys:
    """The keys that lead to a problem, without pydantic's labels for the members of a union."""
    path = []
    for key in problem["loc"]:
        in_mapping = isinstance(given, dict) and key in given
        if in_mapping or (isinstance(given, list | tuple) and key in range(len(given))):
            path.append(str(key))
            given = given[key]
    if problem["type"] == "missing":
        path.append(str(problem["loc"][-1]))
    return tuple(path)
