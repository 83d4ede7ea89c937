"""What could be misread gets a warning, which names the option that settles it."""

import re

import h5py
import numpy as np
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rrm.core import InputError, Network
from rrm.io import NetworkWarning, read_file, read_network, write_networks


def test_real_channels_may_be_gains(save_as, gains):
    path = save_as("npz", channels=gains[0], noise=1)
    with pytest.warns(NetworkWarning, match="may be power gains.*values=gain"):
        assert_allclose(read_network(path).problem.values[0], gains[0] ** 2)
    for values in ("gain", "amplitude"):
        assert not read_file(path, values=values).warnings
    for clear in (gains[0] - 3, gains[0] + 0j):
        assert not read_file(save_as("npz", channels=clear, noise=1)).warnings


def test_the_convention_is_said_until_something_settles_it(save_as, channels):
    def said(arrays, **options):
        return " ".join(read_file(save_as("npz", **arrays), **options).warnings)

    axes = "sample,tx,rx,antenna"
    assert "conjugate=true" in said({"H": channels}, axes=axes)
    assert "conjugate=true" in said({"channels": channels}, axes=axes)
    assert "conjugate=true" in said({"channels": channels.T, "noise": 1}, axes="antenna,rx,tx,time")
    assert not said({"channels": channels, "noise": 1})
    for settled in ({"conjugate": True}, {"conjugate": False}, {"antennas": 1}):
        assert not said({"H": channels}, axes=axes, **settled)
    assert not said({"H": channels}, axes="rx_antenna,tx,rx,antenna")
    assert not said({"H": channels.real}, axes=axes, values="amplitude")


@pytest.mark.parametrize("shape", [(8, 3), (5, 3, 8), (3, 3, 2), (3, 3, 2, 5), (2, 3, 4, 5, 6)])
def test_advice_on_axes_names_the_convention(save_as, refused, shape):
    message = refused(save_as("npz", H=np.full(shape, 1j)))
    assert "axes=" in message and "conjugate=true" in message


def test_a_lone_channels_is_no_sign_of_our_order(save, channels):
    path = save(channels=(grid := channels[:, :1]))
    with pytest.warns(NetworkWarning, match=r"axes=\[rx,rx_antenna,tx_antenna,sample\]"):
        assert_array_equal(read_network(path, conjugate=False).channels, grid)
    assert not read_file(path, axes="rx,rx_antenna,tx_antenna,subcarrier").warnings


def test_six_axes_may_hold_paths(save_as):
    [warning] = read_file(save_as("npz", a=np.full((4, 1, 1, 8, 6, 1), 1j))).warnings
    assert "path" in warning


@pytest.mark.parametrize(
    "names", [("H_r", "H_i"), ("Hre", "Him"), ("real_H", "imag_H"), ("I", "Q"), ("re/H", "im/H")]
)
def test_one_part_alone_is_pointed_out(save_as, refused, channels, names):
    path = save_as("h5", **dict(zip(names, (channels.real, channels.imag), strict=True)))
    advice = f"variable=[{','.join(names)}]"
    assert advice in refused(path)
    for name in names:
        assert advice in refused(path, variable=name)
        options = {"values": "amplitude", "axes": "sample,tx,rx,antenna"}
        assert advice in read_file(path, variable=name, **options).warnings[0]
    assert not read_file(path, variable=names, conjugate=False, **options).warnings


@pytest.mark.parametrize("kind", ["npz", "v7.mat"])
@given(
    shape=st.lists(st.integers(1, 3), min_size=2, max_size=7).filter(lambda x: np.prod(x) > 3),
    name=st.sampled_from(["H", "channels"]),
)
def test_a_guess_is_said_and_its_advice_confirms_it(save_as, kind, shape, name):
    h = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    path = save_as(kind, **{name: h})
    try:
        guessed = read_file(path, conjugate=False)
    except InputError as error:
        assert "axes=" in str(error)
        return
    axes = re.search(r"Say axes=(\S+)", guessed.warnings[0])[1]
    told = read_file(path, conjugate=False, axes=axes)
    assert not told.warnings
    assert_array_equal(told.parts[0].problem.values, guessed.parts[0].problem.values)


def test_a_part_whose_other_column_is_missing(tmp_path):
    (path := tmp_path / "edges.csv").write_text("tx,rx,h_re\n1,1,1.5\n1,2,0.5\n2,2,2.5\n")
    assert "one part of complex numbers" in read_file(path).warnings[0]
    assert not read_file(path, values="amplitude").warnings


def test_an_assumed_order(save, gains):
    [warning] = read_file(save(G=gains)).warnings
    assert "order was assumed" in warning and "axes=[sample,rx,tx]" in warning
    assert not read_file(save(G=gains), axes="sample,tx,rx").warnings
    symmetric = gains + gains.swapaxes(1, 2)
    assert not read_file(save(G=symmetric)).warnings
    assert read_file(save(G=np.r_[symmetric, gains])).warnings
    path = save(gains=gains)
    assert bool(read_file(path).warnings) == (path.suffix != ".npz")


@pytest.mark.parametrize(
    ("text", "is_assumed"),
    [
        ("1.5,2\n3,4\n", True),
        (",a,b\na,1.5,2\nb,3,4\n", True),
        (",Tx 1,Tx 2\nRx 1,1.5,2\nRx 2,3,4\n", False),
        ("1,1,1.5\n1,2,2\n2,1,3\n2,2,4\n", True),
        ("1,1,1.5\n1,2,2\n2,1,2\n2,2,4\n", False),
        ("tx,rx,gain\n1,1,1.5\n1,2,2\n2,2,4\n", False),
    ],
)
def test_only_labels_settle_the_order_of_text(tmp_path, text, is_assumed):
    (path := tmp_path / "site.csv").write_text(text)
    assert ["axes=[rx,tx]" in warning for warning in read_file(path).warnings] == [
        True
    ] * is_assumed
    assert not is_assumed or not read_file(path, axes="rx,tx").warnings


def test_a_sparse_matrix_has_no_order_either(save_as, gains):
    path = save_as("v7.mat", G=scipy.sparse.csc_array(np.triu(gains[0])))
    assert "axes=[rx,tx]" in read_file(path).warnings[0]


@pytest.mark.parametrize("suffix", [".npz", ".mat", ".h5", ".csv", ".json"])
def test_our_own_files_raise_no_doubt(tmp_path, gains, suffix):
    write_networks(tmp_path / f"set{suffix}", [Network(gains=gains[:3])])
    assert not read_file(tmp_path / f"set{suffix}").warnings


@pytest.mark.parametrize(
    ("name", "value", "argument", "expected"),
    [
        *[(name, 0.5, "p_max", 0.5) for name in ("pmax", "Pt", "P", "params/P_max", "TxPower")],
        *[(name, 0.5, "noise", 0.5) for name in ("sigma2", "N0", "N", "noise_var", "var_noise")],
        ("Pmax_dBm", 20, "p_max", 0.1),
        ("Pt_dB", 20, "p_max", 100),
        ("Pmax_mW", 200, "p_max", 0.2),
        ("noise_power", -10, "noise", 1e-4),
        ("SNR_dB", 10, "p_max", 10),
        ("alpha", [1, 2, 3], "weights", [1, 2, 3]),
        ("R_min", 2, "min_rate", 2),
    ],
)
def test_a_files_own_settings_are_pointed_out(save_as, gains, name, value, argument, expected):
    path = save_as("npz", gains=gains[0], **{name: value})
    [warning] = read_file(path).warnings
    assert f"{name} = {np.min(value):g}" in warning
    option, advice = re.search(r"say (\w+)=(\S+)", warning).groups()
    file = read_file(path, **{option: advice if advice == name else float(advice)})
    assert_allclose(getattr(file.parts[0], argument), expected)
    assert not any("is not used" in warning for warning in file.warnings)


def test_settings_in_attributes_and_nested_json(save_as, tmp_path, gains):
    with h5py.File(path := save_as("h5", G=gains), "a") as file:
        file["G"].attrs["sigma2"] = 0.5
    assert "noise=G/sigma2" in read_file(path, axes="sample,tx,rx").warnings[0]
    (path := tmp_path / "site.json").write_text('{"G": [[2, 1], [1, 2]], "params": {"pmax": 3}}')
    assert "p_max=params/pmax" in read_file(path).warnings[0]


def test_counts_and_plans_are_no_settings(save_as, gains):
    path = save_as("npz", gains=gains, N=3, K=3, p=gains[0, 0], W=2e7, pmax=1, noise_samples=gains)
    assert not read_file(path).warnings


def test_negligible_noise_is_read(save_as, gains):
    file = read_file(save_as("npz", gains=gains, noise=1e-17))
    assert "unless you mean that there is no noise" in file.warnings[0]
    assert "values=loss_db" in read_file(save_as("npz", gains=gains + 80), noise=1e-13).warnings[0]


def test_errors_beside_unused_estimates_may_not_be_the_channels(save_as, channels):
    path = save_as("npz", channels=channels, estimates=channels, error_variance=0.1, noise=1)
    with pytest.warns(NetworkWarning, match="variable=estimates, or error_variance=0"):
        read_network(path)
    chosen = {"variable": "estimates", "axes": "sample,tx,rx,antenna", "conjugate": False}
    for settled in (chosen, {"error_variance": 0}):
        assert not read_file(path, **settled).warnings


def test_real_gains_with_four_axes_are_first_offered_bands(save_as, refused):
    message = refused(save_as("npz", gains=np.ones((5, 4, 3, 3))))
    assert re.search(r"shape \[5, 4, 3, 3\].*bands=4.*values=amplitude", message)
