import http.server
import json
import socket
import threading
from contextlib import contextmanager

import pytest

from rrm.runs.tracking import WandbSettings, _modes_to_try


def of_kind(records, kind):
    return [getattr(record, kind) for record in records if record.HasField(kind)]


def values(items):
    return {item.key or ".".join(item.nested_key): json.loads(item.value_json) for item in items}


def test_each_job_is_one_finished_run(user, wandb_runs, capsys):
    faults = "model.after=2", "model.fault=null,bug,none"
    jobs = "-m", "logger=wandb", "callbacks=small", "model=noisy", *faults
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
    for chart in ("scale/chart", "test/user_rates"):
        assert chart in str(of_kind(records, "config"))
    for name in ("jain", "rate_p5"):
        assert summary[f"test/{name}"] == job.results["test"]["noisy"][name]
    (model,) = [item for item in of_kind(records, "artifact") if item.type == "model"]
    assert [entry.path for entry in model.manifest.contents] == ["model.safetensors"]


class Refusing(http.server.BaseHTTPRequestHandler):
    """A service whose front page is up while its API is down."""

    def do_GET(self):
        self.server.requests.append(self.path)
        self.send_error(404)

    def do_POST(self):
        self.server.requests.append(self.path)
        self.send_error(503)

    def log_message(self, *_):
        pass


@contextmanager
def own_server():
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Refusing) as server:
        server.requests = []
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(params=["closed", "silent", "failing"])
def dead_service(request):
    if request.param == "failing":
        with own_server() as server:
            yield f"http://127.0.0.1:{server.server_port}"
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


@pytest.mark.parametrize(
    ("netrc", "settings", "asked"),
    [
        ("", "", False),
        ("machine 127.0.0.1:1 login user password {key}", "", False),
        ("machine {host} login user password {key}", "", True),
        ("", "api_key = {key}", True),
        ("machine {host} login user password {key}", "mode = offline", False),
        ("machine {host} login user password {key}", "mode = disabled", False),
    ],
)
def test_the_clients_own_files_decide_whether_to_go_online(
    user, tmp_path, monkeypatch, netrc, settings, asked
):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with own_server() as server:
        host = f"127.0.0.1:{server.server_port}"
        (tmp_path / "netrc").write_text(netrc.format(host=host, key="0" * 40))
        (tmp_path / "wandb_config_dir").mkdir()
        lines = f"[default]\nbase_url = http://{host}\n{settings.format(key='0' * 40)}\n"
        (tmp_path / "wandb_config_dir" / "settings").write_text(lines)
        modes = _modes_to_try(WandbSettings())
    assert ("online" in modes, bool(server.requests)) == (asked, asked)
    assert ("offline" in modes) != ("disabled" in settings)
