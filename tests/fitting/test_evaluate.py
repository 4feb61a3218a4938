import numpy as np
import pytest
import xarray as xr
from scipy import stats

import gridsolar as gs
from gridsolar.data.resample import to_months
from tests.helpers import lazily, nothing_computed, weather


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def test_every_score_against_its_definition():
    climate = weather(days=1095)
    days = gs.daily(climate)
    scores = gs.evaluate(days, climate)
    for suffix, cell in (("", {"lat": 1, "lon": 2}), ("_pooled", {})):
        estimate, measured = (d["ghi"].isel(cell).astype(float) for d in (days, climate))
        error = estimate - measured
        line = stats.linregress(measured.values.ravel(), estimate.values.ravel())
        usual = measured.groupby("time.month") - measured.groupby("time.month").mean()
        monthly, average = rms(error.resample(time="MS").mean()), rms(error.groupby("time.month").mean())
        expected = {
            "n": error.size,
            "mbe": error.mean(),
            "mpe": 100 * (error / measured).mean(),
            "rmse": rms(error),
            "nmbe": 100 * error.mean() / measured.mean(),
            "nrmse": 100 * rms(error) / measured.mean(),
            "r": line.rvalue,
            "slope": line.slope,
            "r2": line.rvalue**2,
            "nse": 1 - rms(error) ** 2 / measured.var(),
            "t": abs(stats.ttest_1samp(error.values.ravel(), 0).statistic),
            "rmse_monthly": monthly,
            "rmse_average_year": average,
            "robustness": 100 * (monthly - average) / average,
            "skill": 1 - (rms(error) / rms(usual)) ** 2,
        }
        for name, value in expected.items():
            assert scores[name + suffix].isel(cell) == pytest.approx(float(value), rel=1e-3), name
        assert scores[f"rmse_by_year{suffix}"].isel(cell).sel(year=2002) == pytest.approx(
            rms(error.sel(time="2002")).item()
        )
        july = error.where(error["time"].dt.month == 7).mean().item()
        assert scores[f"mbe_by_month{suffix}"].isel(cell).sel(month=7) == pytest.approx(july, rel=1e-4)


def test_the_league_names_each_months_best_and_stays_lazy():
    climate = weather()
    a = xr.DataArray([0.17] * 3 + [0.2] * 9, {"month": range(1, 13)})
    lazy = lazily(climate, time=90, lat=1)
    with nothing_computed():
        estimates = {
            k: gs.daily(lazy, "hargreaves_samani", coefficients={"a": v}) for k, v in (("winter", a), ("steady", 0.16))
        }
        league = gs.evaluate(estimates, lazy)
    assert league["best_by_month_pooled"].values.tolist() == [0] * 3 + [1] * 9
    assert league["best_pooled"] == 1 and (league["best"] == 1).all()
    alone = gs.evaluate(estimates["steady"].compute(), climate)
    np.testing.assert_allclose(league["rmse"].sel(model="steady"), alone["rmse"], rtol=1e-5)


def test_overlap_with_the_fitted_period_is_not_silent(recwarn):
    climate = weather(days=730)
    days = gs.daily(climate, calibration=gs.calibrate(climate, climate, "allen", period="2001"))
    gs.evaluate(days, climate, period="2002")
    assert not [each for each in recwarn if "overlaps" in str(each.message)]
    with pytest.warns(gs.GridsolarWarning, match="overlaps the fitted"):
        gs.evaluate(days, climate)


def test_other_steps_other_places_and_impossible_values():
    climate = gs.open_climate(weather())
    days = gs.daily(climate, "hargreaves_samani", coefficients={"a": 0.17})
    monthly = gs.evaluate(days, to_months(climate))
    assert monthly["n_pooled"] == 72 and monthly["rmse_pooled"] < 1e-4
    site = climate.isel(lat=0, lon=1).assign_coords(lat=40.2).copy(deep=True)
    site["ghi"][:4] = 44
    scores = gs.evaluate(days, site)
    assert scores["dropped"] == 4 and scores["n_pooled"] == 361 and scores["rmse_pooled"] < 1e-4


@pytest.mark.parametrize(("skipped", "winner"), [(18, "patchy"), (19, "whole")])
def test_a_model_needs_95_percent_of_the_pairs_to_win(skipped, winner):
    """95 % of 365 days is 346.75."""
    climate = weather()
    whole, patchy = (gs.daily(climate, "hargreaves_samani", coefficients={"a": a}) for a in (0.15, 0.17))
    patchy["ghi"][:skipped] = np.nan
    league = gs.evaluate({"whole": whole, "patchy": patchy}, climate)
    assert league["rmse_pooled"].sel(model="patchy") < league["rmse_pooled"].sel(model="whole")
    place = list(league["model"].values).index(winner)
    assert league["best_pooled"] == place and (league["best"] == place).all()
    assert league["best_by_month_pooled"].values.tolist() == [0] + [1] * 11
