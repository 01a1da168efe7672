"""The valuation date, and the one way from a date or a tenor to years."""

from dataclasses import dataclass, replace

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.dates import DAYS_PER_YEAR, Tenor, iso_text

SAME_TIME = 1e-9  # years: two times that are closer than this count as one


@dataclass(frozen=True)
class Clock:
    """Counts years from the valuation date, a serial number. Without one it knows no dates.

    Until it meets a clock, a time is kept as one number, a *coded time*: years up to 200, a date's
    serial number above that, and a tenor in months as a negative number.
    """

    valuation_date: float | None = None

    def years(self, name: str, time: float, *, past: bool = False) -> float:
        """A coded time in years. A date gone by is an error, or with `past` a negative number."""
        today = self.valuation_date
        if time < 0:
            return min(Tenor(months=-time).years(today), YEARS.high)
        if time <= YEARS.high:
            return time
        if today is None:
            raise InputError(
                f"{name} = {iso_text(time)} is a date, but the model range has no valuation_date; "
                "add that row, or give years or a tenor"
            )
        years = (time - today) / DAYS_PER_YEAR
        if time == today // 1:  # today, though the valuation date has a time of day
            years = 0.0
        if years < 0 and not past:
            raise InputError(
                f"{name} = {iso_text(time)} is before valuation_date = {iso_text(today)}"
            )
        return years if years < 0 else YEARS.check(f"{name} in years", years)

    def after(self, years: float) -> Clock:
        """The clock once these years have passed."""
        if self.valuation_date is None:
            return self
        return replace(self, valuation_date=self.valuation_date + round(years * DAYS_PER_YEAR, 9))


UNDATED = Clock()
