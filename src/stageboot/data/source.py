"""The config's `data:` section: which files and columns to read, and what to do with them."""

import datetime
import os
import re
import unicodedata
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, field_validator, model_validator

from stageboot.data.limits import LIMITS, MAX_NAME_LENGTH
from stageboot.data.values.bounds import iso_bound
from stageboot.errors import suggestion
from stageboot.settings import SettingError, Settings, as_list


def _as_text(value: Any) -> Any:
    """YAML turns a ticker such as 7203 into a number and 2008-09-15 into a date."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ", "seconds").removesuffix(" 00:00:00")
    if isinstance(value, int | datetime.date) and not isinstance(value, bool):
        return str(value)
    return value


Text = Annotated[str, BeforeValidator(_as_text)]
Columns = Annotated[list[Text] | dict[Text, Text], BeforeValidator(as_list)]
Transform = Literal["none", "log", "difference", "log_return", "simple_return"]
Count = Annotated[int, Field(ge=1, strict=True)]
DAYS_SINCE = "days since "


class Layout(Settings):
    """How a file is laid out. What is not given is worked out from the file."""

    encoding: str | None = None
    """The text encoding, such as `utf-8` or `cp1251`."""
    separator: str | None = None
    """The character between cells, or `tab`, or `whitespace` for runs of blanks."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two may separate thousands."""
    member: Text | None = None
    """The file to read inside a zip archive that holds several."""
    sheet: Text | None = None
    """The name of a workbook's sheet. By default, the one that has the columns."""
    table: Count | None = None
    """Which table to read, from 1, where a file stacks several. By default, the first that has
    the columns."""
    header: Count | Literal[False] | None = None
    """The line that holds the column names, from 1. With `false` there is none, and the columns
    are called `column1`, `column2` and so on."""
    date: Literal[False] | Text | list[Text] | None = None
    """The column of dates; or several that make up a date, such as `[year, quarter]` or
    `[day, time]`; or `false` to take the rows as they come, undated."""
    date_format: str | None = None
    """How dates are written, as a `strptime` pattern such as `%d.%m.%y`; or `excel` for serial
    day numbers; or, for other counts of days, as in `days since 1960-01-01`."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February. Needed only if no date in the column settles it."""
    missing_values: Annotated[list[float | str], BeforeValidator(as_list)] = Field(
        default=[-99.99, -999.0, -9999.0]
    )
    """Numbers and words that mean missing, besides the usual words (`NA`, `null`, `.`, ...)."""
    series_column: Text | None = None
    """Long form: the column that names each row's series. `columns` then lists series."""
    value_column: Text | None = None
    """Long form: the column that holds the values."""

    @field_validator("header", mode="before")
    @classmethod
    def _counts_from_one(cls, header: Any) -> Any:
        if header == 0 and header is not False:
            raise ValueError("lines count from 1. For a file with no header, write false.")
        return header

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            "a".encode(encoding or "utf-8")
        except (LookupError, ValueError):
            raise ValueError(f"{encoding!r} is no text encoding. Try utf-8 or cp1252.") from None
        return encoding

    @field_validator("date_format")
    @classmethod
    def _known_epoch(cls, text: str | None) -> str | None:
        if text is None or not text.startswith(DAYS_SINCE):
            return text
        return DAYS_SINCE + iso_bound(text.removeprefix(DAYS_SINCE), False, None, None)

    @field_validator("separator")
    @classmethod
    def _one_character(cls, separator: str | None) -> str | None:
        if separator in (None, "tab", "whitespace"):
            return separator
        if separator == "\\t":
            return "tab"
        if not re.fullmatch(r"[\t !#-/:-@\[-`{-~]", str(separator)):
            raise ValueError(
                f"should be one punctuation mark, 'tab' or 'whitespace', but is {separator!r}."
            )
        return separator


class DataFile(Layout):
    """One of several files. Keys that it leaves out are taken from the `data:` section."""

    path: Text
    """The file."""
    columns: Columns
    """The columns to read: a list, or a mapping from your name to the file's."""


class DataSource(Layout):
    """Where an analysis gets its series, and how they are transformed."""

    path: Text | list[Text] | dict[Text, Text] | None = None
    """A CSV, TSV, Excel, Parquet or Stata file. Several are joined on date: a list, if each column
    is in one of them, or a mapping such as `{spy: SPY.csv, dax: DAX.csv}`, which reads the same
    columns from each and names the series after the keys."""
    columns: Columns | None = None
    """The columns to read: a list, or a mapping from your name to the file's, such as
    `{oil: DCOILWTICO}`."""
    files: list[DataFile] | None = None
    """In place of `path` and `columns`: files to join on date, each with its own `path`,
    `columns` and layout keys."""
    categories: Annotated[list[Text], BeforeValidator(as_list)] = Field(default=[])
    """Columns of text or codes to read as categories, which a regression turns into dummies. They
    need not be listed in `columns`, unless each file has its own. No transform applies to them."""
    transform: Transform | dict[Text, Transform] = "none"
    """`none`, `log`, `difference`, `log_return` or `simple_return`, for all series or as a mapping
    by name. Returns are in percent."""
    scale: float | dict[Text, float] = 1.0
    """A factor applied after the transform, for all series or as a mapping by name."""
    start: Text | None = None
    """The first date to read, as 2008, 2008Q3, 2008-09, 2008-09-15 or as a file might spell it.
    Applied before the transform."""
    end: Text | None = None
    """The last date to read. A year, quarter, month or day is included whole."""
    missing: Literal["drop", "error", "keep"] = "drop"
    """Whether a date on which any series is missing is dropped, is an error, or is kept with its
    gaps, as for an unbalanced panel."""

    @property
    def paths(self) -> list[str]:
        """Every file that is read."""
        if self.files is not None:
            paths = [file.path for file in self.files]
        elif isinstance(self.path, dict):
            paths = list(self.path.values())
        else:
            paths = as_list(self.path)
        return list(dict.fromkeys(paths))

    @property
    def names(self) -> list[str]:
        """The names of the series, in order."""
        return [name for _, columns, _ in self.selections() for name in columns]

    @property
    def categorical(self) -> list[str]:
        """The names of the series that are categories."""
        return [name for category in self.categories for name in self._called(category)]

    def _called(self, category: str) -> list[str]:
        return [name for _, columns, _ in self.selections() for name in _among(columns, category)]

    def selections(self) -> list[tuple[list[str], dict[str, str], Layout]]:
        """Groups of (files to look in, the files' column for each series, their layout)."""
        if self.files is not None:
            return [([f.path], _by_name(f.columns), self.layout_of(f)) for f in self.files]
        columns, layout = _by_name(self.columns or []), self.layout_of(self)
        if not isinstance(self.path, dict):
            more = {name: name for name in self.categories if not _among(columns, name)}
            return [(self.paths, columns | more, layout)]
        alone = len(columns) == 1
        return [
            ([path], {key if alone else f"{key}_{n}": c for n, c in columns.items()}, layout)
            for key, path in self.path.items()
        ]

    def layout_of(self, file: Layout) -> Layout:
        """The layout keys that a file gives, over those of this section."""
        given = {
            key: getattr(part, key)
            for part in (self, file)
            for key, field in Layout.model_fields.items()
            if getattr(part, key) != field.default
        }
        return Layout.model_construct(**given)

    @field_validator("start", "end")
    @classmethod
    def _iso_date(cls, text: str | None, info: ValidationInfo) -> str | None:
        if text is None:
            return None
        keys = info.data
        return iso_bound(
            text, info.field_name == "end", keys.get("day_first"), keys.get("date_format")
        )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("path", "columns"):
            if self.files is not None and getattr(self, key) is not None:
                raise SettingError((key,), "with `files`, give this key inside each file's entry.")
            if self.files is None and not getattr(self, key):
                raise SettingError((key,), "this key is required.")
        if self.files is not None and not (self.files and all(f.columns for f in self.files)):
            raise SettingError(("files",), "needs at least one file, each with its columns.")
        names = self.names
        _check_names(names)
        for name in self.categories:
            if not self._called(name):
                hint = suggestion(name, names)
                raise SettingError(("categories",), f"{name!r} is not among the `columns`. {hint}")
        for key in ("transform", "scale"):
            value = getattr(self, key)
            for name in value if isinstance(value, dict) else ():
                if name not in names:
                    raise SettingError((key, name), f"no such series. {suggestion(name, names)}")
                if name in self.categorical and value[name] not in ("none", 1):
                    raise SettingError((key, name), "does not apply to one of the `categories`.")
        if 0 in (self.scale.values() if isinstance(self.scale, dict) else [self.scale]):
            raise SettingError(("scale",), "must not be 0.")
        if self.start and self.end and self.start[: len(self.end)] > self.end:
            raise SettingError(("start",), f"{self.start} is after the end, {self.end}.")
        return self


def _by_name(columns: list[str] | dict[str, str]) -> dict[str, str]:
    if isinstance(columns, dict):
        return columns
    _refuse_repeats(columns)
    return {column: column for column in columns}


def _among(columns: dict[str, str], category: str) -> list[str]:
    """The series that a category means: by your name for it, or else by the file's."""
    if category in columns:
        return [category]
    return [name for name, column in columns.items() if column.casefold() == category.casefold()]


def _refuse_repeats(names: list[str]) -> None:
    seen = set()
    for name in names:
        if name in seen:
            raise SettingError(
                ("columns",),
                f"two series are called {name!r}. Name each with a mapping, as in "
                "{spy: Close}, or list it once.",
            )
        seen.add(name)


def name_problem(name: str) -> str | None:
    """Why a series cannot have this name, if so."""
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        return f"must have 1 to {MAX_NAME_LENGTH} characters"
    if any(unicodedata.category(character) in ("Cc", "Cs") for character in name):
        return "holds a control character"
    if name.lstrip()[0] in "=+-@":
        return "would start a formula in a spreadsheet"
    if name == "date":
        return "is kept for the dates, which are found without being listed"
    return None


def _check_names(names: list[str]) -> None:
    most = LIMITS["columns"]
    if len(names) > most:
        raise SettingError(("columns",), f"lists more than the limit of {most:,} series.")
    _refuse_repeats(names)
    for name in names:
        if problem := name_problem(name):
            raise SettingError(
                ("columns",),
                f"the name {name[:MAX_NAME_LENGTH]!r} {problem}. To read a column under another "
                "name, use a mapping: {my_name: name in the file}.",
            )
