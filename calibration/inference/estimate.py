"""An estimate with its standard error."""

from dataclasses import dataclass
from numbers import Real
from typing import Any

import pandas as pd

from calibration.core.errors import InputError


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A total, mean or ratio with its standard error, as returned by `Fit.total` and its kin.

    Attributes
    ----------
    value, se : float or pandas.Series
        The estimate and its standard error: one for each domain or level, if there are any.
    df : int
        The design's degrees of freedom: primary sampling units minus strata.
    name : str
        What was estimated.

    Examples
    --------
    >>> import calibration as cal
    >>> estimate = cal.Estimate(50.0, 2.0, df=14, name="mean of y")
    >>> [round(end, 2) for end in estimate.interval()]
    [46.08, 53.92]
    >>> [round(end, 2) for end in estimate.interval(df=estimate.df)]
    [45.71, 54.29]
    """

    value: Any
    se: Any
    df: int
    name: str

    def interval(self, level: float = 0.95, *, df: float | None = None) -> tuple[Any, Any]:
        """Return the lower and upper confidence limits.

        They use the normal distribution, or Student's t if `df` is given. With few clusters,
        ``df=estimate.df`` comes closer to the stated `level`.

        Examples
        --------
        >>> import calibration as cal
        >>> [round(end, 2) for end in cal.Estimate(50.0, 2.0, 14, "mean of y").interval(0.9)]
        [46.71, 53.29]
        """
        from scipy.special import ndtri, stdtrit

        if not (isinstance(level, Real) and 0 < float(level) < 1):
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level!r}.")
        if df is not None and not (isinstance(df, Real) and float(df) > 0):
            raise InputError(f"df must be positive, not {df!r}.")
        tail = (1 + level) / 2
        half_width = float(ndtri(tail) if df is None else stdtrit(df, tail)) * self.se
        return self.value - half_width, self.value + half_width

    def to_frame(self, level: float = 0.95, *, df: float | None = None) -> pd.DataFrame:
        """Return a row for each estimate, with its standard error and `interval`.

        Examples
        --------
        >>> import calibration as cal
        >>> cal.Estimate(50.0, 2.0, 14, "mean of y").to_frame(df=14).round(2)
                   value   se  lower  upper
        mean of y   50.0  2.0  45.71  54.29
        """
        lower, upper = self.interval(level, df=df)
        index = self.value.index if isinstance(self.value, pd.Series) else [self.name]
        columns = {"value": self.value, "se": self.se, "lower": lower, "upper": upper}
        return pd.DataFrame(columns, index=index)

    def __repr__(self) -> str:
        if isinstance(self.value, pd.Series):
            rows = self.to_frame()[["value", "se"]].to_string(float_format="{:,.6g}".format)
            return f"{self.name}\n{rows}"
        return f"{self.name}: {self.value:,.8g} (standard error {self.se:,.6g})"
