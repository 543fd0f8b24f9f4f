"""Three small real data sets, for the examples and for trying things out."""

from importlib import resources as _resources

import numpy as _np
import pandas as _pd

__all__ = ["load_fertility", "load_rates", "load_van_deaths"]


def _table(name: str) -> _pd.DataFrame:
    with _resources.files(__name__).joinpath(name).open("rb") as file:
        return _pd.read_csv(file)


def _read(name: str, period: str, frequency: str) -> _pd.DataFrame:
    frame = _table(name)
    periods = _pd.PeriodIndex(frame.pop(period), freq=frequency, name=period)
    return frame.set_index(periods)


def load_fertility() -> _pd.DataFrame:
    """A panel: births per woman by country, at five-year steps from 1965 to 2010.

    Columns: `country` (its three-letter code), `year`, `period` (1 to 10), `fertility`, and
    `fast_fall` (1 if fertility fell by more than a tenth in the five years before).

    Source: World Bank, World Development Indicators (SP.DYN.TFRT.IN), as compiled in the
    `fertility` set of statsmodels. Countries with a missing year are left out, and the figures are
    rounded. The World Bank's terms of use for its data sets allow redistribution with this credit.
    """
    wide = _table("fertility.csv").set_index("country")
    years, rates = wide.columns[1:].astype(int), wide.to_numpy()
    columns = {
        "country": _np.repeat(wide.index, len(years)),
        "year": _np.tile(years, len(wide)),
        "period": _np.tile(_np.arange(1, len(years) + 1), len(wide)),
        "fertility": rates[:, 1:].ravel(),
        "fast_fall": 1 * (rates[:, 1:] < 0.9 * rates[:, :-1]).ravel(),
    }
    return _pd.DataFrame(columns)


def load_rates() -> _pd.DataFrame:
    """US interest rates, inflation and unemployment by quarter, 1959Q2 to 2009Q3.

    Columns: `rate` (3-month Treasury bill, percent), `inflation` (consumer prices, annualised
    percent), `unemployment` (percent), the changes `d_rate` and `d_unemployment`, and `move`.
    That is `d_rate` coded as Kheifets and Velasco code the federal funds target: 1 below -0.25,
    2 below 0, 3 below 0.25, and 4 from there on.

    Source: Federal Reserve Bank of St. Louis (FRED) and US Bureau of Labor Statistics, as compiled
    in the `macrodata` set of statsmodels. Public domain.
    """
    frame = _read("rates.csv", "quarter", "Q")
    frame["d_rate"] = frame["rate"].diff().round(2)
    frame["d_unemployment"] = frame["unemployment"].diff().round(1)
    frame["move"] = 1 + _np.digitize(frame["d_rate"], [-0.25, 0, 0.25])
    return frame.iloc[1:].copy()


def load_van_deaths() -> _pd.DataFrame:
    """Drivers of light goods vans killed in Great Britain by month, 1969 to 1984.

    Columns: `deaths`, `law` (1 once seat belts were compulsory, from February 1983) and
    `petrol_price`.

    Source: A. C. Harvey and J. Durbin (1986), "The effects of seat belt legislation on British
    road casualties: a case study in structural time series modelling", Journal of the Royal
    Statistical Society A 149, 187-227; the figures are those of `Seatbelts` in R.
    """
    return _read("van_deaths.csv", "month", "M")
