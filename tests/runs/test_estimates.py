"""The commands on estimates, bands and clusters."""

import pytest

from rrm.reporting.report import write_report

SMALL = {
    "ofdm": ["scenario.num_cells=2", "scenario.users_per_cell=2", "scenario.bands=2"],
    "cell_free": ["scenario.num_points=4", "scenario.num_users=3", "scenario.pilots=2"],
}


def test_a_run_keeps_its_csi_and_shares_no_model_with_another(user, capsys):
    exact, robust, naive = (
        user.train("model_store=store", "scenario.min_rate=1", *csi)
        for csi in ([], ["csi=estimated"], ["csi=estimated", "csi.variances=false"])
    )
    assert len(list((user.folder / "store").glob("*.safetensors"))) == 3
    assert not robust.has_weights_of(exact)
    told = [run.results["test"]["regnn"].get("told") for run in (exact, robust, naive)]
    assert told == [None, "variances", "estimates"]
    assert "outage" in capsys.readouterr().out
    assert user.eval(f"solver={robust}").results == robust.results
    assert user.eval(f"solver={robust}", "csi.variances=false").config["csi"] == naive.config["csi"]
    again = user.eval(f"solver={robust}", "csi=exact")
    assert again.results["test"]["wmmse"] == exact.results["test"]["wmmse"]
    write_report([exact.path, robust.path, naive.path], "report")
    text = (user.folder / "report/report.md").read_text()
    assert "Told estimates and variances: regnn" in text and "csi.variances" in text


@pytest.mark.parametrize("csi", ["exact", "estimated", "local", "statistical"])
@pytest.mark.parametrize("task", SMALL)
def test_each_task_is_scored_and_swept_under_each_csi(user, task, csi):
    sweeps = [f"callbacks.{name}.samples=1" for name in ("scale", "density", "snr")]
    sweeps += ["callbacks.scale.num_links=[6]", "callbacks.density.num_links=[6]"]
    results = user.eval(
        *("solver=rzf", f"task={task}", f"csi={csi}", *SMALL[task], "data.test_samples=2"),
        *("baselines=[{solver:rzf,told:truth}]", "callbacks=[scale,density,snr]", *sweeps),
        "callbacks.snr.offsets_db=[10]",
    ).results
    for rows in (results["test"], *(x[0]["methods"] for x in results["sweeps"].values())):
        assert rows["rzf"]["sum_rate"] > 0
        assert (rows["rzf"]["sum_rate"] == rows["rzf_told_truth"]["sum_rate"]) == (csi == "exact")


def test_least_power_is_trained_and_scored_by_differences(user):
    options = ["objective=least_power", "+evaluation.baseline_options.best_known.effort=0.01"]
    assert "min_rate" in user.error(user.train, *options)
    row = user.train(*options, "scenario.min_rate=0.2").results["test"]["full_power"]
    assert (row["utility"], row["ratio"]) == (pytest.approx(-5), None) and row["difference"] < 0
