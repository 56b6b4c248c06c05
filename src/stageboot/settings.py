"""The base of models, schemes and config sections: one source of defaults and validation."""

from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from stageboot.errors import InputError, suggestion

Kept = TypeVar("Kept")
Given = TypeVar("Given")


class SettingError(InputError):
    """A bad setting. `path` leads to it through nested settings, outermost key first."""

    def __init__(self, path: tuple[str, ...], problem: str) -> None:
        super().__init__(f"{'.'.join(path)}: {problem}" if path else problem)
        self.path = path
        self.problem = problem

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.path, self.problem), vars(self)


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
        for name in named:
            if name not in kind.model_fields and kind.model_config.get("extra") == "forbid":
                raise SettingError((name,), f"unknown key. {suggestion(name, kind.model_fields)}")
        try:
            super().__init__(**named)
        except ValidationError as error:
            raise _first_problem(error, named) from None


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


def _first_problem(error: ValidationError, given: dict[str, Any]) -> SettingError:
    """One message for the first bad value, with every form that a union would have accepted."""
    problems = [(_path_in(given, problem), problem) for problem in error.errors()]
    path, first = problems[0]
    for where, problem in problems:
        cause = problem.get("ctx", {}).get("error")
        if where[: len(path)] == path and isinstance(cause, SettingError):
            return SettingError(where + cause.path, cause.problem)
        if where[: len(path)] == path and isinstance(cause, ValueError):
            return SettingError(where, str(cause))
    if first["type"] == "missing":
        return SettingError(path, "this key is required.")
    rules = dict.fromkeys(
        problem["msg"].removeprefix("Input should ") for where, problem in problems if where == path
    )
    return SettingError(path, f"should {' or '.join(rules)}, but is {first['input']!r}.")


def _path_in(given: Any, problem: Any) -> tuple[str, ...]:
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
