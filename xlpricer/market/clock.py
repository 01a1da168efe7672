"""The valuation date, and the one way from a date or a tenor to years."""

from dataclasses import dataclass, replace

from xlpricer.domains import YEARS
from xlpricer.errors import InputError
from xlpricer.market.dates import AM, DAYS_PER_YEAR, Tenor, iso_text

SAME_TIME = 1e-9  # years: two times that are closer than this count as one

OPEN_TO_CLOSE = 6.5 / 24  # days, from 09:30 to 16:00
_ROUNDING = 1e-9  # days: a serial number keeps its time of day to about 1e-11


class DateGoneByError(InputError):
    """A date that must lie ahead is before the valuation date."""


@dataclass(frozen=True)
class Clock:
    """Counts years from the valuation date, a serial number. Without one it knows no dates.

    Until it meets a clock, a time is kept as one number, a *coded time*: years up to 200, a date's
    serial number above that, and a tenor in months as a negative number.

    `expiry_time`, a fraction of a day, is the time of a date that has none. Without it that is the
    valuation date's own time, so that whole days are counted.
    """

    valuation_date: float | None = None
    expiry_time: float | None = None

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
        days = time - today
        if time % 1 in (0, AM):
            days = time // 1 - today // 1 + self._until_expiry_time
            days -= OPEN_TO_CLOSE * (time % 1 == AM)
            if time // 1 >= today // 1:  # until its day is over, it is worth its payoff
                days = max(days, 0.0)
        years = days / DAYS_PER_YEAR if abs(days) > _ROUNDING else 0.0
        if years < 0 and not past:
            raise DateGoneByError(
                f"{name} = {iso_text(time)} is before valuation_date = {iso_text(today)}"
            )
        return years if years < 0 else YEARS.check(f"{name} in years", years)

    def years_since(self, earlier: Clock) -> float:
        """How much nearer a date is than it was by another clock."""
        if self.valuation_date is None or earlier.valuation_date is None:
            return 0.0
        days = self.valuation_date // 1 - earlier.valuation_date // 1
        return (days + earlier._until_expiry_time - self._until_expiry_time) / DAYS_PER_YEAR

    def after(self, years: float) -> Clock:
        """The clock once these years have passed. Expiries keep their time of day."""
        if self.valuation_date is None:
            return self
        later = self.valuation_date + round(years * DAYS_PER_YEAR, 9)
        kept = self.valuation_date % 1 if self.expiry_time is None else self.expiry_time
        return replace(self, valuation_date=later, expiry_time=kept)

    @property
    def _until_expiry_time(self) -> float:
        """Days from the valuation date to the expiry time of its own day."""
        if self.expiry_time is None or self.valuation_date is None:
            return 0.0
        return self.expiry_time - self.valuation_date % 1


UNDATED = Clock()
