import http.server
import json
import socket
import threading

import pytest

from rrm.training.tracking import _logged_in


def of_kind(records, kind):
    return [getattr(record, kind) for record in records if record.HasField(kind)]


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def test_each_job_is_one_finished_run(user, wandb_runs, capsys):
    jobs = "-m", "logger=wandb", "callbacks=small", "model=noisy", "model.fault=null,bug,none"
    with pytest.raises(SystemExit):
        user.train(*jobs, to="the sweep")
    assert "ZeroDivisionError: the user's own" in capsys.readouterr().err
    runs = wandb_runs(user.folder)
    starts = [of_kind(records, "run")[0] for records in runs]
    assert [[end.exit_code for end in of_kind(run, "exit")] for run in runs] == [[0], [1], [0]]
    assert len({start.run_id for start in starts}) == 3
    assert {start.run_group for start in starts} == {"the sweep"}
    assert starts[1].display_name.endswith("model.fault=bug")

    records, job = runs[2], user.run("the sweep/2")
    assert values(starts[2].config.update)["scenario"] == job.config["scenario"]
    history = [values(row.item) for row in of_kind(records, "history")]
    curve = {row["trainer/global_step"]: row["val/ratio"] for row in history if "val/ratio" in row}
    assert list(curve) == [4, 6] and curve[6] == pytest.approx(job.record["validation_ratio"])
    summary = values(item for part in of_kind(records, "summary") for item in part.update)
    assert summary["test/ratio"] == job.results["test"]["noisy"]["ratio"]
    at_nine = job.results["sweeps"]["scale"][1]["methods"]["noisy"]["ratio"]
    assert summary["scale/ratio_at_9"] == at_nine
    (table,) = job.path.glob("wandb/offline-*/files/media/table/scale/table_*.json")
    assert [9, "noisy", at_nine] in [[*r[:2], r[3]] for r in json.loads(table.read_text())["data"]]
    assert "scale/chart" in str(of_kind(records, "config"))
    (model,) = [item for item in of_kind(records, "artifact") if item.type == "model"]
    assert [entry.path for entry in model.manifest.contents] == ["model.safetensors"]


class Refusing(http.server.BaseHTTPRequestHandler):
    """A service whose front page is up while its API is down."""

    def do_GET(self):
        self.send_error(404)

    def do_POST(self):
        self.send_error(503)

    def log_message(self, *_):
        pass


@pytest.fixture(params=["closed", "silent", "failing"])
def dead_service(request):
    if request.param == "failing":
        with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Refusing) as server:
            threading.Thread(target=server.serve_forever, daemon=True).start()
            yield f"http://127.0.0.1:{server.server_port}"
            server.shutdown()
        return
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if request.param == "silent":
            port.listen()
        yield f"http://127.0.0.1:{port.getsockname()[1]}"


def test_an_unreachable_service_never_costs_a_run(
    user, dead_service, monkeypatch, capsys, wandb_runs
):
    monkeypatch.setenv("WANDB_BASE_URL", dead_service)
    monkeypatch.setenv("WANDB_API_KEY", "0" * 40)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    run = user.train("logger=wandb", "logger.wandb.timeout=1")
    assert run.results["test"]["regnn"]["ratio"] > 0
    assert "warning: W&B" in capsys.readouterr().err
    (records,) = wandb_runs(run)
    assert [end.exit_code for end in of_kind(records, "exit")] == [0]


def test_only_a_login_for_this_service_counts(user, tmp_path):
    assert not _logged_in("http://127.0.0.1:1")
    (tmp_path / "netrc").write_text("machine 127.0.0.1:1 login user password made-up\n")
    assert _logged_in("http://127.0.0.1:1") and not _logged_in("http://127.0.0.1:2")
