"""The most series that a copula or a DCC may join."""

from stageboot.errors import InputError

# Their correlations are 19,900 parameters, and one matrix of those by those takes 3 GB.
MAX_SERIES = 200


def check_series(count: int) -> None:
    if count > MAX_SERIES:
        raise InputError(
            f"this model joins {count:,} series, more than the limit of {MAX_SERIES}. Its memory "
            "grows with the fourth power of their number. Choose fewer columns."
        )
