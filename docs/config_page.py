"""The config reference, written from the settings' own fields: `make docs`."""

import inspect
import json
from collections.abc import Iterator
from typing import Any, Literal, get_args, get_origin

from pydantic.fields import FieldInfo

from stageboot.data.source import DataFile, DataSource
from stageboot.inference.options import Options
from stageboot.models.registry import MODELS, model_class
from stageboot.pipeline.config.schema import Analysis, BootstrapConfig, Config
from stageboot.resampling.schemes import SCHEMES, Scheme
from stageboot.settings import Settings
from stageboot.studies.base import Study
from stageboot.studies.registry import STUDIES, study_class

_INTRODUCTION = """# Config reference

<!-- Written by `make docs` from the fields of the settings classes. Edit those, not this page. -->

A run reads `config/config.yaml` in the working directory, or the file given with `--configfile`,
which replaces it. The whole config is checked before the first job. Only `data` and `model` are
required:

```yaml
analyses:
  equity:
    data: {path: data/sp500_nasdaq.csv, columns: [sp500, nasdaq], transform: log_return}
    model: {type: copula_garch}
```

In Python, each model and scheme is a class with the same arguments: `type: copula_garch` is
`sb.CopulaGarch`. A model of your own is `type: my_file.py:MyModel`."""


class _Page:
    """Sections of settings. A nested class gets one section, after the first that uses it."""

    def __init__(self) -> None:
        self.parts = [_INTRODUCTION]
        self._described: set[type] = {Analysis, BootstrapConfig, DataSource, DataFile, Study}

    def section(
        self,
        level: int,
        title: str,
        *kinds: type[Settings],
        base: Any = Settings,
        without: Any = (),
    ) -> None:
        """The keys of `kinds`, less those that they inherit unchanged from `base`."""
        fields = {key: kind.model_fields[key] for kind in kinds for key in _own_keys_first(kind)}
        fields = {key: field for key, field in fields.items() if key not in without}
        inherited = {key: _row(key, field) for key, field in base.model_fields.items()}
        rows = [row for key in fields if (row := _row(key, fields[key])) != inherited.get(key)]
        self.parts += [f"{'#' * level} {title}", _summary(kinds[0])]
        if rows:
            self.parts.append("\n".join(["| Key | Default | Meaning |", "|---|---|---|", *rows]))
        for key, field in fields.items():
            for kind in _leaves(field.annotation):
                nested = inspect.isclass(kind) and issubclass(kind, Settings)
                if nested and kind not in self._described and not inspect.isabstract(kind):
                    self._described.add(kind)
                    self.section(level + 1, f"`{key}`", kind)


def reference_page() -> str:
    page = _Page()
    page.section(2, "Top level", Config)
    page.section(2, "An analysis", Analysis)
    page.section(2, "`data`", DataSource)
    page.section(2, "A bootstrap", BootstrapConfig, Options)
    page.section(2, "Schemes", Scheme)
    for name, scheme in SCHEMES.items():
        page.section(3, f"`scheme: {name}`", scheme, base=Scheme)
    page.parts.append("## Models")
    for name in MODELS:
        page.section(3, f"`type: {name}`", model_class(name))
    page.section(2, "Studies", Study, without=("trials", "replications"))  # Each has its defaults.
    for name in STUDIES:
        page.section(3, f"`{name}`", study_class(name), base=Study)
    return "\n\n".join(page.parts) + "\n"


def _own_keys_first(kind: type[Settings]) -> list[str]:
    declared = (key for base in kind.__mro__ for key in inspect.get_annotations(base))
    return [key for key in dict.fromkeys(declared) if key in kind.model_fields]


def _summary(kind: type) -> str:
    return " ".join((inspect.getdoc(kind) or "").split("\n\n")[0].split())


def _row(key: str, field: FieldInfo) -> str:
    meaning = " ".join((field.description or "").split())
    choices = [leaf for leaf in _leaves(field.annotation) if isinstance(leaf, str)]
    if any(f"`{choice}`" not in meaning for choice in choices):
        meaning += f" Values: {', '.join(f'`{choice}`' for choice in dict.fromkeys(choices))}."
    cells = (f"`{key}`", _default(field), meaning.strip())
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    value = field.get_default(call_default_factory=True)
    if isinstance(value, Settings):
        value = value.model_dump(mode="json", exclude_defaults=True)
    return "" if value is None else f"`{json.dumps(value)}`".replace('"', "")


def _leaves(annotation: Any) -> Iterator[Any]:
    """The classes and literal values inside a type."""
    if get_origin(annotation) is Literal:
        yield from get_args(annotation)
    elif get_args(annotation):
        for part in get_args(annotation):
            yield from _leaves(part)
    else:
        yield annotation


if __name__ == "__main__":
    print(reference_page(), end="")
