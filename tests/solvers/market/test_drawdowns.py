import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from solvers.market.drawdowns import Drawdowns, Episode
from solvers.market.history import analyse
from tests.solvers.market.files import read, table
from tests.support import codes


def episodes(*prices):
    return Drawdowns(np.array(prices, float)).deepest(100)


def test_the_first_price_can_be_the_peak():
    assert episodes(100, 80, 90) == [Episode(0.2, 0, 1, None)]


def test_the_deepest_is_deepest_as_a_fraction():
    assert episodes(10, 5, 1000, 900, 1001) == [Episode(0.5, 0, 1, 2), Episode(0.1, 2, 3, 4)]


def test_regaining_the_peak_exactly_ends_an_episode():
    assert episodes(100, 90, 100, 100, 80) == [Episode(0.2, 3, 4, None), Episode(0.1, 0, 1, 2)]


def test_a_price_that_never_falls_has_none():
    assert episodes(1, 1, 2) == []


@settings(derandomize=True, deadline=None, database=None)
@given(st.lists(st.integers(1, 8), min_size=2, max_size=40))
def test_episodes_agree_with_a_plain_walk(prices):
    walked, peak, trough = [], 0, None
    for row, price in enumerate([*prices, 99]):
        if price >= prices[peak]:
            if trough is not None:
                depth = (prices[peak] - prices[trough]) / prices[peak]
                walked.append(Episode(depth, peak, trough, row if row < len(prices) else None))
            peak, trough = row, None
        elif trough is None or price < prices[trough]:
            trough = row
    assert episodes(*prices) == sorted(walked, key=lambda episode: -episode.depth)


def test_downsampling_keeps_the_extremes():
    drawdowns = Drawdowns(np.exp(np.random.default_rng(1).normal(0, 0.01, 50_000).cumsum()))
    rows, (worst,) = drawdowns.downsampled_rows(2000), drawdowns.deepest(1)
    assert 1000 < len(rows) <= 2000
    assert {0, 49_999, drawdowns.prices.argmax(), drawdowns.prices.argmin(), worst.peak, worst.trough} <= set(
        rows
    )


@pytest.mark.parametrize(
    "ratio, code, words",
    [
        (1 / 2.03, "possible_split", "2-for-1 split"),
        (1 / 1.5, "possible_split", "3-for-2 split"),
        (1 / 6.9, "possible_split", "7-for-1 split"),
        (10.2, "possible_split", "1-for-10 reverse split"),
        (1 / 2.25, "large_move", "Check"),
        (0.8, None, None),
        (0.6, None, None),
    ],
)
def test_a_move_like_a_split_is_reported(ratio, code, words):
    prices = (100 + np.arange(20) % 3) * np.where(np.arange(20) >= 11, ratio, 1)
    history = analyse(read(table(np.datetime64("2024-01-01") + np.arange(20), prices)).series)
    assert codes(history) == ([code] if code else [])
    assert all(
        words in notice.message and "2024-01-12 (line 13)" in notice.message for notice in history.warnings
    )


def test_a_long_hole_is_reported():
    days = np.datetime64("2024-01-01") + np.array([0, 1, 2, 3, 200, 201])
    assert codes(analyse(read(table(days, range(100, 106))).series)) == ["long_gap"]
