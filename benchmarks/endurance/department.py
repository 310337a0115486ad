"""A simulated health department: its feed, its line list and its callers, night by night.

What should be stored, active and settled on a night is worked out here from the plan, and never
read from the store that is being checked.
"""

import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from sicd_core.base.arrays import Array
from sicd_core.model.fixes import DAY
from sicd_core.simulation.city import Scenario, simulate_city

HOUR = 3600
SCREENING_AT, CALLS_AT, PURGE_AT = 2 * HOUR, 10 * HOUR, 14 * HOUR
LATE_SHARE = 0.25  # of the person-days
CALLS_A_DAY = 6
VERDICTS = ("contact", "not a contact", "no answer")
FATES = ("lapses", "closed", "discarded")


@dataclass(frozen=True)
class Month:
    nights: int = 30
    people: int = 1000
    cases_a_night: int = 3
    latest_days: int = 7  # by which data can be late, and for which a case waits for it
    ends_after: int = 3  # nights, for the cases that are closed or discarded
    retention_days: int = 10
    lookback_days: int = 4
    seed: int = 0


class PhoneCall(NamedTuple):
    case_id: str
    person_id: str
    outcome: str
    made: int
    covers_until: float


@dataclass
class Department:
    month: Month
    first_day: int
    fixes: pd.DataFrame  # with the `night` on which each arrives
    cases: pd.DataFrame  # case_id, person_id, fate, and the `night` on which each is first listed
    calls: list[PhoneCall] = field(default_factory=list)

    @classmethod
    def simulated(cls, month: Month) -> Self:
        # A Monday to come: the inbox takes no file that the real clock dates after the simulated.
        first_day = ((int(time.time()) // DAY + 4) // 7 * 7 + 4) * DAY
        count = month.nights * month.cases_a_night
        scenario = Scenario(month.people, month.nights, count, month.seed, _date(first_day))
        city, rng = simulate_city(scenario), np.random.default_rng(month.seed)
        day = (_seconds(city.fixes) - first_day) // DAY
        delays = rng.integers(1, month.latest_days + 1, (month.people, month.nights + 1))
        delays *= rng.random(delays.shape) < LATE_SHARE
        night = day + 1 + delays[city.fixes.person_id.factorize()[0], day]
        cases = pd.DataFrame(
            {
                "case_id": [f"C-{number}" for number in range(count)],
                "person_id": rng.permutation(city.cases.person_id.to_numpy()),
                "fate": np.resize(FATES, count),
                "night": np.arange(count) // month.cases_a_night + 1,
            }
        )
        return cls(month, first_day, city.fixes.assign(night=night), cases)

    def midnight(self, night: int) -> int:
        return self.first_day + night * DAY

    def line_list(self, night: int) -> pd.DataFrame:
        """Every case so far, as such lists are sent. A case is listed once it is isolated."""
        listed = self.cases[self.cases.night <= night]
        discarded = (listed.fate == "discarded") & (night - listed.night >= self.month.ends_after)
        return listed[["case_id", "person_id"]].assign(
            onset_date=[_date(self.midnight(first - 2)) for first in listed.night],
            isolation_date=[_date(self.midnight(first - 1)) for first in listed.night],
            classification=np.where(discarded, "discarded", "confirmed"),
        )

    def to_close(self, night: int) -> list[str]:
        due = (self.cases.fate == "closed") & (night - self.cases.night == self.month.ends_after)
        return list(self.cases.case_id[due])

    def active(self, night: int) -> pd.DataFrame:
        """A case is registered a moment after its first run's time, so lapses one night later."""
        listed = self.cases[self.cases.night <= night]
        life = np.where(listed.fate == "lapses", self.month.latest_days + 1, self.month.ends_after)
        return self.line_list(night)[night - listed.night < life]

    def cutoff(self, night: int) -> int:
        """Of the last purge before a night."""
        return self.midnight(night - 1 - self.month.retention_days) + PURGE_AT

    def stored(self, night: int) -> pd.DataFrame:
        kept = (self.fixes.night <= night) & (_seconds(self.fixes) >= self.cutoff(night))
        return self.fixes[kept].drop(columns="night")

    def deliver(self, night: int, inbox: Path) -> None:
        inbox.mkdir(parents=True, exist_ok=True)
        arrived = self.fixes[self.fixes.night == night].drop(columns="night")
        arrived.to_parquet(inbox / "feed.parquet", index=False)
        self.line_list(night).to_csv(inbox / "line-list.csv", index=False)
        if self.calls:
            sheet = pd.DataFrame(self.calls).drop(columns=["made", "covers_until"])
            sheet["date"] = [datetime.fromtimestamp(call.made, UTC) for call in self.calls]
            sheet.to_csv(inbox / "outcomes.csv", index=False)

    def call(self, night: int, contacts: pd.DataFrame) -> None:
        """Ring some of those who were longest near a case, and have not been rung about it."""
        called = {(call.case_id, call.person_id) for call in self.calls}
        ranked = contacts.sort_values("exposure_minutes", key=pd.to_numeric, kind="stable")[::-1]
        pairs = zip(ranked.case_id, ranked.person_id, strict=True)
        newest, made = _seconds(self.stored(night)).max(), self.midnight(night) + CALLS_AT
        for case_id, person_id in [pair for pair in pairs if pair not in called][:CALLS_A_DAY]:
            outcome = VERDICTS[len(self.calls) % len(VERDICTS)]
            self.calls.append(PhoneCall(case_id, person_id, outcome, made, float(newest)))


def _seconds(fixes: pd.DataFrame) -> Array:
    return np.asarray(fixes.timestamp.dt.as_unit("s").astype("int64"))


def _date(seconds: int) -> str:
    return f"{datetime.fromtimestamp(seconds, UTC):%Y-%m-%d}"
