"""Formulas such as `y ~ lag(y) + log(x) * C(quarter)`, and their design matrices.

formulaic expands the operators between terms. It would evaluate the terms as Python, so it sees
only aliases for the columns and the functions of `factors`, which computes the values.
"""

import itertools
import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import AfterValidator

from stageboot.arrays import Floats
from stageboot.data.labels import row_label
from stageboot.errors import InputError, suggestion
from stageboot.estimation.tokens import LONGEST, Token, scan
from stageboot.models.inputs import all_finite, finite_columns, numeric_columns, raw_columns
from stageboot.models.regressions.categories import coded
from stageboot.models.regressions.expansion import expanded_terms, require_few_terms
from stageboot.models.regressions.factors import FUNCTIONS, Columns, Factor, parse_factor

INTERCEPT = "const"

_MOST_LEVELS = 200
_SYMBOLS = {*"-+*/:^(){},<>=!", "**"}
_ROWS_BACK = re.compile(r"k\s*=(?!=)")  # As in lag(x, k=2), where k is no column.


@dataclass(frozen=True)
class Terms:
    """One side of a formula. Each term is a product of factors; the empty one is the intercept."""

    products: tuple[tuple[Factor, ...], ...]

    @cached_property
    def columns(self) -> list[str]:
        """The columns that it reads."""
        return list(dict.fromkeys(c for term in self.products for f in term for c in f.columns))

    @cached_property
    def lost(self) -> int:
        """How many leading rows only supply lags."""
        return self.lost_given({})

    def lost_given(self, late: Mapping[str, int]) -> int:
        """The same, when some columns themselves start `late` by so many rows."""
        reads = (read for term in self.products for f in term for read in f.columns.items())
        return max((back + late.get(name, 0) for name, back in reads), default=0)

    @cached_property
    def ahead(self) -> int:
        """How many trailing rows only supply leads."""
        return self.ahead_given({})

    def ahead_given(self, early: Mapping[str, int]) -> int:
        """The same, when some columns themselves end `early` by so many rows."""
        ends = (
            f.ahead + early.get(c, 0) for term in self.products for f in term for c in f.columns
        )
        return max(ends, default=0)

    def labelled(self, levels: Mapping[str | None, Mapping[float, str]]) -> "Terms":
        """With each factor that copies a column of labels made a category."""

        def marked(factor: Factor) -> Factor:
            if factor.copies not in levels:
                return factor
            return replace(factor, categorical=True, levels=levels[factor.copies])

        return Terms(tuple(tuple(map(marked, term)) for term in self.products)) if levels else self

    def expanded(self, columns: Columns, rows: slice) -> "Terms":
        """With a dummy for each level that a category takes in `rows`."""
        if not self._has_levels:
            return self
        names = [frozenset(factor.name for factor in term) for term in self.products]
        spanned = set(names)
        products: list[tuple[Factor, ...]] = []
        for term, own in zip(self.products, names, strict=True):
            choices = [
                _dummies(factor, columns, rows, skip=own - {factor.name} in spanned)
                if factor.categorical
                else [factor]
                for factor in term
            ]
            spanned.update(own - {factor.name} for factor in term if factor.categorical)
            require_few_terms(len(products) + math.prod(map(len, choices)))
            products.extend(itertools.product(*choices))
        return Terms(tuple(products))

    @cached_property
    def _has_levels(self) -> bool:
        return any(factor.categorical for term in self.products for factor in term)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(".".join(f.name for f in term) or INTERCEPT for term in self.products)

    @np.errstate(all="ignore")
    def fill(self, columns: Columns, rows: slice, into: Floats) -> None:
        """Write the values of expanded terms to `into` (..., k, n)."""
        for row, term in enumerate(self.products):
            into[..., row, :] = term[0].values(columns)[..., rows] if term else 1.0
            for factor in term[1:]:
                into[..., row, :] *= factor.values(columns)[..., rows]


class Design(NamedTuple):
    """Named variables (k, n)."""

    names: tuple[str, ...]
    values: Floats


@lru_cache(maxsize=256)
def parse_terms(text: str, *, intercept: bool = True) -> Terms:
    """One side of a formula. With `intercept`, it has one unless it says `0 +` or `- 1`."""
    try:
        return _parsed(text, intercept)
    except InputError as error:
        raise InputError(f"cannot read the terms {text.strip()[:200]!r}: {error}") from None


@lru_cache(maxsize=256)
def parse_formula(text: str) -> tuple[Terms, Terms]:
    """The response and the regressors of `y ~ x1 + x2`."""
    tildes = [start for kind, part, start in scan(text) if (kind, part) == ("symbol", "~")]
    if len(tildes) != 1:
        raise InputError(f"a formula needs one ~, as in 'y ~ x + lag(y)', but is {text[:200]!r}.")
    response = parse_terms(text[: tildes[0]], intercept=False)
    regressors = parse_terms(text[tildes[0] + 1 :])
    if len(response.products) != 1 or not response.columns or response.products[0][0].categorical:
        raise InputError(
            f"{text!r} must have one series before the ~. For arithmetic, write I(a - b)."
        )
    if not regressors.products:
        raise InputError(f"{text!r} has no regressors. For an intercept alone, write 'y ~ 1'.")
    # The response is one series of numbers, never a set of dummies.
    numbers = tuple(replace(factor, copies=None) for factor in response.products[0])
    return Terms((numbers,)), regressors


def _checked_formula(text: str) -> str:
    parse_formula(text)
    return text


Formula = Annotated[str, AfterValidator(_checked_formula)]
"""The type of a setting that holds a formula."""


def design_matrices(data: Any, *sides: Terms) -> list[Design]:
    """The values of each side, on the rows that the longest lag and lead of any leave."""
    columns, labelled = read_columns(data, sides)
    rows = usable_rows(columns, max([s.lost for s in sides]), max([s.ahead for s in sides]))
    return [design(side, columns, rows, getattr(data, "index", None)) for side in labelled]


def read_columns(
    data: Any, sides: Sequence[Terms], generated: Collection[str] = ()
) -> tuple[dict[str, Floats], list[Terms]]:
    """The columns that the sides read, as numbers, and the sides with their categories marked."""
    raw = raw_columns(data, {c: None for side in sides for c in side.columns if c not in generated})
    factors = [factor for side in sides for term in side.products for factor in term]
    index = getattr(data, "index", None)
    declared = {factor.copies for factor in factors if factor.categorical}
    copied = {factor.copies for factor in factors}
    # Arithmetic needs real numbers, so a column that enters any is checked as one.
    computed = {name for factor in factors if not factor.copies for name in factor.columns}
    levels: dict[str | None, Mapping[float, str]] = {}
    for name, column in raw.items():
        if name in copied and (found := coded(name, column, index, declared=name in declared)):
            if name in computed:
                numeric_columns(data, [name])
            raw[name], levels[name] = found
    return finite_columns(raw, index), [side.labelled(levels) for side in sides]


def usable_rows(columns: Columns, lost: int, ahead: int) -> slice:
    """All but the first `lost` and the last `ahead`."""
    rows = len(next(iter(columns.values())))
    if rows <= lost + ahead:
        shifts = "lags and leads" if ahead else "lags"
        raise InputError(
            f"the data have {rows} rows, and the formula's {shifts} use up {lost + ahead}."
        )
    return slice(lost, rows - ahead)


def design(side: Terms, columns: Columns, rows: slice, index: Any = None) -> Design:
    """The values of one side in `rows`. `index` labels the rows in errors."""
    terms, lost = side.expanded(columns, rows), rows.start
    names, values = terms.names, np.empty((len(terms.products), rows.stop - lost))
    terms.fill(columns, rows, values)
    if len(set(names)) == len(names) and all_finite(values):
        return Design(names, values)
    for name, term, found in zip(names, terms.products, values, strict=True):
        if names.count(name) > 1:
            raise InputError(f"two terms are both {name!r}. Drop one, or rename a column.")
        if not np.isfinite(found).all():
            row = int(np.argmin(np.isfinite(found))) + lost
            sources = " and ".join(map(repr, Terms((term,)).columns))
            raise InputError(
                f"the term {name!r}, made from column {sources}, is {found[row - lost]} at "
                f"{row_label(index, row)}. Look for a division by zero, or a log or root out of "
                "range."
            )
    return Design(names, values)


def require_more_rows(names: Sequence[str], n: int) -> None:
    if n <= len(names):
        raise InputError(
            f"the model has {len(names)} coefficients, but only {n} rows remain after lags. Use "
            "more data or fewer terms."
        )


def _parsed(text: str, intercept: bool) -> Terms:
    from formulaic.errors import FormulaicError

    if not text.strip() or len(text) > LONGEST:
        raise InputError(f"a side of a formula needs between 1 and {LONGEST} characters.")
    aliased, aliases = _aliased(text)
    try:
        terms = expanded_terms(aliased, intercept=intercept)
        parsed = {
            text: parse_factor(text, aliases) for text in dict.fromkeys(itertools.chain(*terms))
        }
        products = [tuple(parsed[text] for text in term) for term in terms]
    except InputError:
        raise
    except MemoryError:  # Python's parser says so of deep nesting.
        raise InputError(f"the formula {text[:60]!r}... is nested too deeply.") from None
    except (FormulaicError, SyntaxError, ValueError, OverflowError, RecursionError) as error:
        reason = re.sub(r"_\d+_", lambda alias: aliases[alias[0]], str(error).split("\n")[0])
        raise InputError(reason.split(" (<")[0]) from None
    return Terms(tuple(sorted(products, key=bool)))


def _aliased(text: str) -> tuple[str, dict[str, str]]:
    """The text with a harmless alias for each column, and the column behind each alias."""
    aliases: dict[str, str] = {}

    def harmless(token: Token) -> str:
        kind, part, start = token
        if kind in ("name", "quoted") and not _ROWS_BACK.match(text, start):
            return " " + aliases.setdefault(part, f"_{len(aliases)}_")
        if kind == "symbol" and part not in _SYMBOLS:
            raise InputError(f"{part!r} has no meaning here. Put an odd name in `backticks`.")
        if kind == "function":
            if (name := part.removeprefix("np.")) not in FUNCTIONS:
                raise InputError(f"unknown function {name!r}. {suggestion(name, FUNCTIONS)}")
            return " " + name
        return " " if kind == "space" else part

    return "".join(map(harmless, scan(text))), {alias: name for name, alias in aliases.items()}


@np.errstate(all="ignore")
def _dummies(factor: Factor, columns: Columns, rows: slice, *, skip: bool) -> list[Factor]:
    """With `skip` the first level is left out, as other terms already span it."""
    taken = np.unique(factor.values(columns)[rows])
    if not np.isfinite(taken).all():
        return [factor]  # `design` names the row.
    if not 1 < len(taken) <= _MOST_LEVELS:
        raise InputError(
            f"the category {factor.name!r} needs 2 to {_MOST_LEVELS} distinct values for its "
            f"dummies, but has {len(taken)}."
        )
    labels = factor.levels or {level: f"{level:.12g}" for level in taken.tolist()}

    def dummy(level: float) -> Factor:
        name = f"{factor.name}_{labels[level]}"
        return Factor(name, lambda c: 1.0 * (factor.values(c) == level), factor.columns)

    return [dummy(level) for level in labels if level in taken][skip:]
