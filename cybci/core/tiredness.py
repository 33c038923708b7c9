"""The rules by which the pilot's own rating of tiredness, from 1 to 5, changes the day."""

WORN_OUT = 5
"""The rating of tiredness, out of 5, that ends the pilot's day."""
_BREAK_FACTORS = {3: 1.5, 4: 2.0, WORN_OUT: 2.0}
_DAY_SHARES = {3: 0.85, 4: 0.65, WORN_OUT: 0.65}


def break_factor(tiredness: int | None) -> float:
    """Returns the factor by which breaks are lengthened at this rating from 1 to 5. None means that there is none."""
    return _BREAK_FACTORS.get(tiredness or 0, 1.0)


def day_share(tiredness: int | None) -> float:
    """Returns the share of a day's minutes that a pilot with this rating is given. None means that there is none."""
    return _DAY_SHARES.get(tiredness or 0, 1.0)
