"""What a back-test found, as it is stored."""

from dataclasses import asdict, dataclass
from typing import Self

from market.forecasting import documents
from market.forecasting.accuracy import Score
from market.forecasting.back_test import BackTest
from market.operations import store


@dataclass(frozen=True)
class Findings:
    test: BackTest
    had_weather: bool

    def packed(self) -> bytes:
        test = self.test
        scores = [[(key, asdict(score)) for key, score in found.items()] for found in (test.by_zone, test.by_lead_day)]
        return store.pack(
            [scores, [documents.of_table(mw.round(3)) for mw in (test.day_ahead_mw, test.actual_mw)], self.had_weather]
        )

    @classmethod
    def of(cls, data: bytes | memoryview) -> Self:
        scores, tables, had_weather = store.unpack(data)
        by_zone, by_lead_day = ({key: Score(**score) for key, score in found} for found in scores)
        return cls(BackTest(by_zone, by_lead_day, *map(documents.to_table, tables)), had_weather)
