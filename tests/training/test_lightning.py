"""The module, the datamodule and the callbacks under a plain Trainer."""

import copy
from functools import partial
from pathlib import Path

import pytest
import torch
from pytorch_lightning import Trainer
from pytorch_lightning.callbacks import (
    EarlyStopping,
    LambdaCallback,
    LearningRateFinder,
    ModelCheckpoint,
)
from pytorch_lightning.tuner import Tuner
from torch.utils.data import DataLoader

import rrm
from rrm.evaluation import Evaluator
from rrm.evaluation.sweeps import ScaleSweep
from rrm.models import REGNN, WCGCN, LearnedSolver
from rrm.models.pricenet import PriceNet
from rrm.models.steered_pricing import SteeredPricing
from rrm.scenarios import D2D, RandomStream
from rrm.training import NetworkDataModule, PolicyModule
from rrm.training.callbacks import ScoreTestSet
from rrm.training.module import cosine_factor
from rrm.training.optimizers import SOAP

QUIET = {"logger": False, "enable_progress_bar": False, "enable_model_summary": False}


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def small_data(**options):
    scenario = D2D(num_links=6, side=150)
    return NetworkDataModule(scenario, **{"val_samples": 16, "test_samples": 16} | options)


def mean_utility(solver, loader, objective="sum_rate"):
    return float(torch.cat([rrm.utility(net, solver(net), objective) for net in loader]).mean())


def test_a_plain_trainer_learns_validates_and_tests():
    torch.manual_seed(0)
    module, data = PolicyModule(WCGCN()), small_data()
    scores = ScoreTestSet(Evaluator(["full_power"]), [ScaleSweep([9], 2)])
    callbacks = [EarlyStopping("val/ratio", mode="max"), scores]
    trainer = Trainer(max_steps=70, callbacks=callbacks, **QUIET)
    before = trainer.validate(module, data, verbose=False)[0]["val/ratio"]
    trainer.fit(module, data)

    own, reference = (
        mean_utility(solver, data.val_dataloader())
        for solver in (LearnedSolver(module.model), rrm.load_solver("wmmse", seed=0))
    )
    assert float(trainer.callback_metrics["val/ratio"]) == pytest.approx(own / reference)
    assert trainer.global_step == 70 and own / reference > max(before + 0.2, 0.8)
    (tested,) = trainer.test(module, data, verbose=False)
    assert tested["test/ratio"] == pytest.approx(scores.results.test["wcgcn"].ratio)
    assert [point["num_links"] for point in scores.results.sweeps["scale"]] == [9]


def test_early_stopping_stops_and_model_checkpoint_saves():
    best = ModelCheckpoint(monitor="val/ratio", mode="max")
    stop = EarlyStopping("val/ratio", mode="max", min_delta=5, patience=2)
    trainer = Trainer(max_steps=100, callbacks=[stop, best], **QUIET)
    trainer.fit(PolicyModule(REGNN()), small_data(batches_per_epoch=3))
    assert trainer.global_step == 9
    module = PolicyModule.load_from_checkpoint(best.best_model_path, model=REGNN())
    (again,) = Trainer(**QUIET).validate(module, small_data(), verbose=False)
    assert again["val/ratio"] == pytest.approx(float(best.best_model_score))


def test_a_checkpoint_of_an_epoch_resumes_to_the_same_weights():
    model, every = REGNN(), ModelCheckpoint(".", "{epoch}", save_top_k=-1)
    weights = []
    for start in (None, "epoch=0.ckpt"):
        module = PolicyModule(copy.deepcopy(model), partial(torch.optim.Adam, lr=0.01))
        trainer = Trainer(max_epochs=3, accumulate_grad_batches=2, callbacks=[every], **QUIET)
        trainer.fit(module, small_data(batches_per_epoch=4), ckpt_path=start)
        weights.append(module.model.state_dict())
    torch.testing.assert_close(*weights, rtol=0, atol=0)
    assert not all(torch.equal(x, weights[0][key]) for key, x in model.state_dict().items())


def test_the_objective_is_what_is_validated():
    module, data = PolicyModule(REGNN(), objective="max_min"), small_data()
    (logged,) = Trainer(**QUIET).validate(module, data, verbose=False)
    own, best = (
        mean_utility(solver, data.val_dataloader(), "max_min")
        for solver in (module, rrm.load_solver("best_known", objective="max_min"))
    )
    assert logged["val/utility"] == pytest.approx(own)
    assert logged["val/ratio"] == pytest.approx(own / best, rel=1e-3)


@pytest.mark.parametrize("precision", ["bf16-mixed", "64-true", "16-true", "bf16-true"])
@pytest.mark.parametrize("optimizer", [partial(SOAP, lr=0.02), partial(torch.optim.Adam, lr=0.01)])
def test_other_precisions_follow_single_precision(precision, optimizer):
    torch.manual_seed(0)
    model, figures = WCGCN(), []
    for chosen in ("32-true", precision):
        trainer = Trainer(max_steps=3, precision=chosen, enable_checkpointing=False, **QUIET)
        trainer.fit(module := PolicyModule(copy.deepcopy(model), optimizer), small_data())
        figures.append([float(trainer.callback_metrics[x]) for x in ("train/loss", "val/utility")])
    assert figures[1] == pytest.approx(figures[0], rel=0.02)
    stored = {"64-true": torch.float64, "16-true": torch.float16, "bf16-true": torch.bfloat16}
    for before, after in zip(model.parameters(), module.parameters(), strict=True):
        assert after.dtype == stored.get(precision, torch.float32)
        assert (after - before).abs().max() > 5e-3
    assert torch.get_default_dtype() == torch.float32


@pytest.mark.parametrize("make", [PriceNet, SteeredPricing])
def test_half_precision_suits_the_models_that_need_a_wide_range(make):
    torch.manual_seed(0)
    model, data, ratios = make(num_layers=3), small_data(batch_size=2), []
    for precision in ("32-true", "16-true"):
        trainer = Trainer(max_steps=1, precision=precision, enable_checkpointing=False, **QUIET)
        trainer.fit(module := PolicyModule(copy.deepcopy(model)), data)
        ratios.append(trainer.test(module, data, verbose=False)[0]["test/ratio"])
    assert ratios[1] == pytest.approx(ratios[0], rel=0.02)


def test_checkpoints_are_named_after_the_step_that_they_hold():
    every = ModelCheckpoint(".", "{step}_{train/lr}", every_n_train_steps=10, save_top_k=-1)
    every.auto_insert_metric_name = False
    trainer = Trainer(max_steps=40, callbacks=[every], **QUIET)
    trainer.fit(PolicyModule(REGNN()), small_data(batches_per_epoch=25))
    named = {path: path.stem.split("_") for path in Path().glob("*.ckpt")}
    assert sorted(int(step) for step, _ in named.values()) == [10, 20, 30, 40]
    for path, (step, lr) in named.items():
        assert torch.load(path, weights_only=True)["global_step"] == int(step)
        assert float(lr) == pytest.approx(0.02 * cosine_factor(int(step) - 1, 40, 0.02))


@pytest.mark.parametrize(
    ("limit", "steps"), [({"max_steps": 8}, [6, 8]), ({"max_epochs": 3}, [6, 9])]
)
def test_the_last_step_is_validated_in_any_epoch(limit, steps):
    seen = []
    note = LambdaCallback(on_validation_end=lambda trainer, _: seen.append(trainer.global_step))
    trainer = Trainer(
        check_val_every_n_epoch=2, num_sanity_val_steps=0, callbacks=[note], **limit, **QUIET
    )
    trainer.fit(PolicyModule(REGNN()), small_data(batches_per_epoch=3))
    assert (seen, trainer.check_val_every_n_epoch) == (steps, 2)


@pytest.mark.parametrize("by_callback", [False, True])
def test_the_learning_rate_finder_sets_the_rate_of_the_training(by_callback):
    torch.manual_seed(0)
    module, data = PolicyModule(REGNN(), schedule="constant"), small_data()
    finder = LearningRateFinder(min_lr=1e-5, num_training_steps=30)
    trainer = Trainer(max_steps=3, callbacks=[finder] if by_callback else [], **QUIET)
    if not by_callback:
        found = Tuner(trainer).lr_find(module, datamodule=data, min_lr=1e-5, num_training=30)
    trainer.fit(module, data)
    found = finder.optimal_lr if by_callback else found
    assert len(found.results["loss"]) == 30 and trainer.global_step == 3
    assert float(trainer.callback_metrics["train/lr"]) == pytest.approx(found.suggestion())
    path = trainer.checkpoint_callback.best_model_path
    assert PolicyModule.load_from_checkpoint(path, model=REGNN()).lr == found.suggestion()


def test_a_checkpoint_keeps_the_objective_and_the_options():
    objective = rrm.EnergyEfficiency(2.5, 0.5)
    trainer = Trainer(max_steps=1, limit_val_batches=0, **QUIET)
    module = PolicyModule(REGNN(), seed=3, objective=objective, schedule="constant", warmup=0.5)
    trainer.fit(module, small_data())
    trainer.save_checkpoint("new.ckpt")
    load = partial(PolicyModule.load_from_checkpoint, "new.ckpt")
    again = load(model=REGNN())
    assert again.model.objective == objective
    assert (again.seed, again.schedule, again.warmup) == (3, "constant", 0.5)
    assert load(model=REGNN(), objective="max_min").model.objective.name == "max_min"

    earlier = torch.load("new.ckpt", weights_only=True)
    del earlier["objective"], earlier["hyper_parameters"]
    torch.save(earlier, "new.ckpt")
    with pytest.warns(UserWarning, match="the objective is sum_rate; give objective="):
        load(model=REGNN())


def test_the_users_own_samples_are_split_and_trained_on():
    network = D2D(num_links=6, side=150).sample(40, RandomStream(1))
    data = NetworkDataModule(network, batch_size=8)
    numbers = {float(gain): index for index, gain in enumerate(network.gains[:, 0, 0])}
    train, validation, test = (
        {numbers[float(gain)] for batch in loader for gain in batch.gains[:, 0, 0]}
        for loader in (data.train_dataloader(), data.val_dataloader(), data.test_dataloader())
    )
    assert (train, validation, test) == tuple(
        set(range(*ends)) for ends in ((0, 32), (32, 36), (36, 40))
    )
    trainer = Trainer(max_steps=3, **QUIET)
    trainer.fit(module := PolicyModule(REGNN()), data)
    (tested,) = trainer.test(module, data, verbose=False)
    assert tested["test/utility"] == pytest.approx(mean_utility(module, [network[36:]]), rel=1e-5)
    with pytest.raises(rrm.InputError, match=r"FileScenario\(path\) for a file"):
        NetworkDataModule("site.npz")
    with pytest.raises(rrm.InputError, match="none of its 1 sample"):
        next(iter(NetworkDataModule(network[0]).train_dataloader()))


def test_the_loaders_need_no_trainer_and_share_no_sample():
    data = small_data(batches_per_epoch=3, batch_size=4)
    loaders = data.train_dataloader(), data.val_dataloader(), data.test_dataloader()
    assert all(isinstance(loader, DataLoader) for loader in loaders)
    sums = [x for loader in loaders for net in loader for x in net.gains.sum((1, 2)).tolist()]
    assert len(set(sums)) == len(sums) == 12 + 16 + 16
