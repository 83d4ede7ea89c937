"""The tables of docs/results.md: the paper's experiments on transmitter-receiver pairs."""

from collections import defaultdict

from markdown_tables import Curves, bare, over_seeds, shown, title, training_seconds
from published import PAPER, Cell, Run, cells, joined, points, quoted, runs, runs_on, setting_of

from rrm.evaluation import Score
from rrm.evaluation.results import scores_at, swept_key
from rrm.reporting.tables.formats import markdown_grid

ALLOWANCE = 1.0  # points by which WCGCN may trail the paper's figure unmarked
REFERENCES = ("wmmse_converged", "best_known")
HEADLINES: dict[str, tuple[str, str, Cell]] = {
    "power_control": ("Gaussian, 10 dB", "table1", (10, 50)),
    "wsr": ("weighted sum rate", "table2", ("(10,50)", 50)),
    "beamforming": ("beamforming", "table5", ("(2,65)", 50)),
}
TRAINED = {
    "paper_recipe": "WCGCN as the paper describes it",
    "seeds": "WCGCN with our changes",
    "uwmmse": "Unfolded WMMSE",
}
CHANGES = {
    "encoding": "Inputs are log-compressed, not plain amplitudes",
    "output": "The sigmoid gives the amplitude, not the power",
    "optimizer": "SOAP replaces Adam (here at 0.01)",
    "frame": "Channels are turned into a canonical frame",
    "exponent": "The last beam's norm is raised to the sixth power",
}


def shortfall_mark(method: str, above_paper: float) -> str:
    if method == "wcgcn" and above_paper < -ALLOWANCE:
        return " †"
    return " ‡" if method.startswith("pricenet") and above_paper <= 0 else ""


def paper_table(table: str, *methods: str) -> str:
    """Our figures, each followed by the paper's where it has one, and then the references."""
    headings = ["SNR (dB)" if table == "table1" else "lengths (m)", "links", "samples"]
    for method in (*methods, *REFERENCES):
        headings += [title(method), "*paper*"] if method in PAPER[table] else [title(method)]
    rows = []
    for cell, scores in cells(table).items():
        row = [*cell, scores["wmmse"].samples]
        for method in methods:
            above_paper = points(scores[method]) - quoted(table, cell)
            row.append(shown(scores[method]) + shortfall_mark(method, above_paper))
            if method in PAPER[table]:
                row.append(f"*{quoted(table, cell, method)}*")
        rows.append([*row, *(bare(scores[method]) for method in REFERENCES)])
    return markdown_grid(headings, rows)


def headline_scores(task: str) -> dict[str, Score]:
    _, table, cell = HEADLINES[task]
    return cells(table)[cell]


def runs_of(experiment: str, task: str) -> list[Run]:
    return [run for run in runs(experiment) if run.config["task"] == task]


def seed_scores(experiment: str, task: str) -> list[Score]:
    """In the order of the seeds. The paper's tables hold our WCGCN's seed 0."""
    cell, found = headline_scores(task), runs_of(experiment, task)
    joined([cell, *(run.results.test for run in found)])
    return [cell["wcgcn"]] * (experiment == "seeds") + [run.own for run in found]


def headline_table() -> str:
    rows = [["WCGCN, quoted from the paper", *(f"*{quoted(*x[1:])}*" for x in HEADLINES.values())]]
    for experiment, label in TRAINED.items():
        found = (seed_scores(experiment, task) for task in HEADLINES)
        rows.append([label, *(over_seeds(scores) if scores else "n/a" for scores in found)])
    for method in ("pricenet", "pricenet_x16", *REFERENCES):
        label = title(method).replace(" ×16", ", best of 16 candidates")
        rows.append([label, *(bare(headline_scores(task)[method]) for task in HEADLINES)])
    return markdown_grid(["method", *(x[0] for x in HEADLINES.values())], rows)


def seed_table() -> str:
    rows = []
    for task, (name, *_) in HEADLINES.items():
        for experiment, label in TRAINED.items():
            if found := runs_of(experiment, task):
                config = found[0].config
                steps = f"{config['trainer']['max_steps']} × {config['data']['batch_size']}"
                seconds = training_seconds(found) if all(run.timing for run in found) else ""
                scores = map(shown, seed_scores(experiment, task))
                rows.append([name, label, steps, seconds, *scores])
    seeds = ["seed 0", "seed 1", "seed 2"]
    return markdown_grid(["task", "model", "steps × batch", "CPU seconds", *seeds], rows)


def change_table() -> str:
    """The points that WCGCN loses when one change is undone, the largest loss first."""
    rows = []
    for experiment in ("ablation", "ablation_beams"):
        whole, *others = runs(experiment)
        for run in others:
            pairs = zip(_both_sizes(whole), _both_sizes(run), strict=True)
            losses = [points(a) - points(b) for a, b in pairs]
            rows.append((losses, CHANGES[run.config["undone"]], HEADLINES[run.config["task"]][0]))
    headings = ["change", "task", "points lost without it, 50 links", "500 links in 1 km²"]
    rows.sort(reverse=True)
    body = ([*labels, *(f"{x:.1f}" for x in lost)] for lost, *labels in rows)
    return markdown_grid(headings, body)


def effort_table() -> str:
    titles = ["I", "II", "III", "IV", "V", "VI", "VII", "other channel models", "robustness"]
    configs = (runs(f"references/{x}")[0].config for x in (*PAPER, "channel_models", "robustness"))
    efforts = (x["evaluation"]["baseline_options"]["best_known"]["effort"] for x in configs)
    return markdown_grid(["table", *titles], [["effort", *efforts]])


def channel_model_table() -> str:
    methods, rows = ("wcgcn", "pricenet", "pricenet_x16"), []
    for run in runs("channel_models"):
        task, model = run.config["task"], run.config["scenario"]["channel_model"]
        test = joined(x.results.test for x in runs_on("channel_models") if x.config["task"] == task)
        figures = [*(shown(test[x]) for x in methods), *(bare(test[x]) for x in REFERENCES)]
        rows.append([f"`{task}`", f"`{model}`", setting_of(run), run.own.samples, *figures])
    headings = ["task", "channel model", "lengths (m)", "samples"]
    return markdown_grid([*headings, *map(title, (*methods, *REFERENCES))], rows)


def robustness_rows(sweep: str) -> Curves:
    rows: dict[str, dict[float, Score]] = defaultdict(dict)
    left_out = ("wmmse", "wmmse_scored", *(() if sweep == "snr" else REFERENCES))
    for run in runs_on("robustness"):
        for point in run.results.sweeps[sweep]:
            value = point[swept_key(sweep, point)]
            for method, score in scores_at(point).items():
                aggregation = f", {run.config['model']['aggregation']}" if method == "wcgcn" else ""
                if method not in left_out:
                    rows[title(method) + aggregation].setdefault(value, score)
    last = {title(method): place for place, method in enumerate(REFERENCES, 1)}
    return dict(sorted(rows.items(), key=lambda row: (last.get(row[0], 0), row[0])))


def full_csi_scores() -> dict[str, Score]:
    return scores_at(runs("references/robustness")[0].results.sweeps["missing_csi"][0])


def efficiency_rows() -> Curves:
    rows: dict[str, dict[float, Score]] = defaultdict(dict)
    for run in runs("sample_efficiency"):
        rows[title(next(iter(run.results.test)))][run.config["data"]["train_size"]] = run.own
    return rows


def layer_rows() -> Curves:
    return {"wcgcn": {run.config["model"]["num_layers"]: run.own for run in runs("figure3")}}


def iteration_rows() -> Curves:
    method, swept = "wmmse_from_full_power", runs("figure3")[0].results.sweeps["iterations"]
    return {method: {point["iterations"]: scores_at(point)[method] for point in swept}}


def _both_sizes(run: Run) -> tuple[Score, Score]:
    return run.own, scores_at(run.results.sweeps["density"][0])["wcgcn"]
