"""The evidence that a check flags can be seen in its picture."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

from discgof import diagnose
from discgof._presentation.pictures.strokes import VERMILION

pytestmark = pytest.mark.filterwarnings("ignore::discgof.DiscgofWarning")
QUICK = {"n_boot": 39, "rng": 0}


def drawn(result, name):
    return result.plot(name, ax=Figure().subplots()).axes[0]


def flagged(ax):
    bars = (bar for container in ax.containers for bar in container)
    return [b for b in bars if hasattr(b, "xy") and to_hex(b.get_facecolor()) == VERMILION.lower()]


@pytest.mark.parametrize("name", ["histogram", "zeros", "rootogram"])
def test_small_departures_of_rare_claims_fill_the_picture(name):
    rng = np.random.default_rng(0)
    y = rng.poisson(rng.gamma(1, 0.07, 20_000))
    ax = drawn(diagnose(y, None, "poisson", lags=0, **QUICK), name)
    expected = ax.lines[-1 if name == "rootogram" else 0].get_ydata()[0]
    departures = [abs(bar.get_y() + bar.get_height() - expected) for bar in flagged(ax)]
    assert max(departures) > 0.1 * np.ptp(ax.get_ylim())


def test_zeros_have_their_own_bar_among_wide_ones():
    rng = np.random.default_rng(0)
    y = rng.negative_binomial(2, 2 / 62, 1000) * (rng.random(1000) > 0.04)
    ax = drawn(diagnose(y, None, "negbin", lags=0, **QUICK), "rootogram")
    first = flagged(ax)[0]
    assert first.get_width() > 1 and first.get_height() ** 2 == pytest.approx(np.sum(y == 0))
    assert ax.get_xticks()[0] == pytest.approx(first.get_center()[0])
    assert ax.get_xticklabels()[0].get_text() == "0"


@pytest.mark.parametrize("rise", [0, 60])
def test_a_heat_wave_is_marked_among_years_of_days(rise):
    days = pd.date_range("1987", "2000-12-31")
    hot = (days >= "1995-07-13") & (days <= "1995-07-17")
    y = np.random.default_rng(0).poisson(115 + rise * hot)
    ax = drawn(diagnose(y, None, "poisson", time=days, **QUICK), "time")
    marks = [name for name in ax.get_legend_handles_labels()[1] if name.startswith("bursts")]
    assert ["at 1995-07-1" in name for name in marks] == [True] * bool(rise)
