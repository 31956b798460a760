"""Complex tensors, higher orders and other transforms, against their explicit block matrices."""

import json
import pickle
from pathlib import Path

import numpy as np
import pytest
import scipy.linalg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import tdeim_cli as td
from tdeim_cli.core.factors.middle import MIDDLES
from tdeim_cli.core.selectors.registry import SELECTORS
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.formats.text.csv_file import read_table
from tests import reference
from tests.kinds import KINDS, SOME_KINDS, Kind, noise

every_kind = pytest.mark.parametrize("kind", KINDS, ids=str)
some_kinds = pytest.mark.parametrize("kind", SOME_KINDS, ids=str)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=200)


def assert_close(found, expected):
    assert found.shape == expected.shape
    assert np.linalg.norm(found - expected) <= 1e-9 * np.linalg.norm(expected)


@every_kind
def test_the_algebra_is_that_of_the_block_matrices(rng, kind):
    algebra, keyword = kind.algebra, {"transform": kind.transform}
    a, b, square = kind.noise(rng, 5, 3), kind.noise(rng, 3, 4), kind.noise(rng, 3, 3)
    pairs = [
        (td.tprod(a, b, **keyword), algebra.product(a, b)),
        (td.tprod(a.real, b, **keyword), algebra.product(a.real, b)),
        (td.ttranspose(a, **keyword), algebra.transpose(a)),
        (td.tpinv(a, **keyword), algebra.pseudoinverse(a)),
        (td.tinv(square, **keyword), algebra.pseudoinverse(square)),
    ]
    for found, expected in pairs:
        assert found.dtype == kind.result_dtype
        assert_close(found, expected)
    assert_close(td.teye(3, kind.tube_shape, **keyword), algebra.identity(3))
    assert not np.shares_memory(td.ttranspose(a, **keyword), a)


@every_kind
def test_the_t_svd_is_orthonormal_and_has_the_block_matrix_s_singular_values(rng, kind):
    algebra, x = kind.algebra, kind.noise(rng, 6, 4)
    u, s, v = td.tsvd(x, transform=kind.transform)
    assert u.dtype == s.dtype == v.dtype == kind.result_dtype
    assert_close(algebra.product(u, s, algebra.transpose(v)), x)
    for side in (u, v):
        assert_close(algebra.product(algebra.transpose(side), side), algebra.identity(4))
    assert not s[~np.eye(4, dtype=bool)].any()
    eigenvalues = np.linalg.eigvalsh(algebra.matrix(s))
    assert_allclose(eigenvalues[::-1], scipy.linalg.svdvals(algebra.matrix(x)), rtol=1e-8)


@every_kind
def test_the_functions_on_a_basis_follow_their_definitions(rng, kind):
    algebra, keyword = kind.algebra, {"transform": kind.transform}
    x = kind.noise(rng, 9, 7)
    u, _, v = td.tsvd(x, 3, **keyword)
    picks = algebra.tdeim(u)
    assert td.tdeim(u, **keyword).tolist() == td.htdeim(u, 5, **keyword)[:3].tolist() == picks
    fit = td.cur(x, 3, **keyword)
    assert (fit.rows.tolist(), fit.cols.tolist()) == (picks, algebra.tdeim(v))
    assert_allclose(td.leverage_scores(u), (np.abs(u) ** 2).reshape(9, -1).sum(axis=1))

    inverse = algebra.pseudoinverse(u[picks])
    recovered = td.interpolate(u, picks, x[picks], **keyword)
    assert_close(recovered, algebra.product(u, inverse, x[picks]))
    eta = td.error_constant(u, picks, **keyword)
    assert eta == pytest.approx(np.linalg.norm(algebra.matrix(inverse), 2) ** 2 / algebra.gain)


@every_kind
def test_every_selector_gives_the_middle_tensors_of_the_definition(rng, kind):
    algebra, x = kind.algebra, kind.noise(rng, 8, 7)
    for selector, middle in zip(SELECTORS, [*MIDDLES] * 3, strict=True):
        fit = td.cur(x, 3, selector=selector, middle=middle, transform=kind.transform)
        assert_array_equal(fit.C, x[:, fit.cols], strict=True)
        assert_array_equal(fit.R, x[fit.rows], strict=True)
        u = algebra.product(algebra.pseudoinverse(fit.C), x, algebra.pseudoinverse(fit.R))
        if middle == "intersection":
            u = algebra.pseudoinverse(fit.C[fit.rows])
        expected = algebra.product(fit.C, u, fit.R)
        assert_close(fit.U, u)
        assert_close(fit.reconstruct(), expected)
        assert fit.U.dtype == fit.reconstruct().dtype == kind.result_dtype
        assert fit.shape == x.shape
        assert fit.rel_error == pytest.approx(np.linalg.norm(x - expected) / np.linalg.norm(x))


@st.composite
def cases(draw):
    """A tensor of any kind, layout and scale, with sides on which `auto` takes its shortcuts."""
    kind = draw(st.sampled_from(KINDS))
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    rows, cols = (draw(st.integers(1, 70)) for _ in range(2))
    x = kind.smooth(rows, cols) if draw(st.booleans()) else kind.noise(rng, rows, cols)
    scale = draw(st.sampled_from([1, 1e-150, 1e150]))
    x = np.asarray(x * scale, order=draw(st.sampled_from("CF")))
    if scale == 1 and draw(st.booleans()):
        x = x.astype(np.complex64 if kind.is_complex else np.float32)
    return x, scale, kind.transform, draw(st.integers(1, min(rows, cols)))


def true_error(x, fit, scale):
    x = x.astype(complex) / scale
    return np.linalg.norm(x - fit.reconstruct() / scale) / np.linalg.norm(x)


@seeded
@given(cases(), st.sampled_from(list(SELECTORS)), st.sampled_from(list(MIDDLES)))
def test_the_error_is_true_and_saving_or_pickling_changes_nothing(case, selector, middle):
    x, scale, transform, rank = case
    fit = td.cur(x, rank, selector=selector, middle=middle, transform=transform)
    truth = true_error(x, fit, scale)
    assert abs(fit.rel_error - truth) <= 1e-3 * truth + 1e-14
    td.save(fit, "fit.npz")
    for copy in (td.load("fit.npz"), pickle.loads(pickle.dumps(fit))):
        assert_array_equal(copy.reconstruct(), fit.reconstruct(), strict=True)
        assert_array_equal(copy.transform, transform)


@seeded
@given(cases(), st.floats(0.1, 12))
def test_a_tolerance_is_met(case, digits):
    x, scale, transform, _ = case
    fit = td.cur(x, tol=10**-digits, transform=transform)
    assert true_error(x, fit, scale) <= 1.001 * 10**-digits + 1e-14


@some_kinds
@pytest.mark.parametrize("is_smooth", [False, True])
@pytest.mark.parametrize("middle", ["optimal", "intersection"])
def test_a_sweep_has_the_errors_of_single_fits_within_their_bounds(rng, kind, is_smooth, middle):
    """The tensor is large enough for the fast evaluations."""
    x = kind.smooth(170, 150) if is_smooth else kind.noise(rng, 170, 150)
    keywords = {"transform": kind.transform, "middle": middle}
    study = td.compare(x, [2, 7], selectors=["tdeim", "t-qdeim"], **keywords)
    study.save("study")
    errors = {(row["selector"], row["rank"]): row["abs_error"] for row in study.errors}
    for row in read_table(Path("study/selector_constants.csv")):
        selector, rank = row["selector"], row["rank"]
        fit = td.cur(x, rank, selector=selector, **keywords)
        assert errors[selector, rank] == pytest.approx(np.linalg.norm(x - fit.reconstruct()), 1e-5)
        u, s, v = td.tsvd(x, rank, transform=kind.transform)
        best = kind.algebra.product(u, s, kind.algebra.transpose(v))
        assert errors["tsvd", rank] == pytest.approx(np.linalg.norm(x - best), 1e-6)
        bound = np.sqrt(kind.algebra.gain * (row["eta_p"] + row["eta_q"])) * errors["tsvd", rank]
        assert row["abs_bound"] == pytest.approx(bound, 1e-4)
        assert middle != "optimal" or fit.abs_error <= bound
        if not is_smooth:  # There a sweep leaves out what is beyond a slice's numerical rank.
            eta = td.error_constant(u, fit.rows, transform=kind.transform)
            assert row["eta_p"] == pytest.approx(eta, 1e-4)
    recorded = json.loads(Path("study/run.json").read_text())["settings"]["transform"]
    assert recorded == kind.name or recorded["name"] == "matrix"


@some_kinds
def test_t_qdeim_takes_the_qr_pivots_of_the_first_slice(rng, kind):
    x = kind.noise(rng, 12, 10)
    first_row = 1 if kind.name in ("fft", "dct") else kind.transform[0]
    u, _, vh = np.linalg.svd((x.reshape(12, 10, -1) * first_row).sum(axis=2))
    fit = td.cur(x, 4, selector="t-qdeim", transform=kind.transform)
    for picks, side in ((fit.rows, u[:, :4].T), (fit.cols, vh[:4])):
        assert_array_equal(picks, scipy.linalg.qr(side, pivoting=True)[2][:4])


@some_kinds
def test_a_users_selectors_get_the_tube_axes_and_the_basis_of_the_transform(rng, kind):
    x = kind.noise(rng, 9, 8)

    def plain(seen, rank, rng):
        assert_array_equal(seen, x, strict=True)
        return range(rank), range(rank)

    of_basis = td.basis_selector(lambda u, s, rng: kind.algebra.tdeim(u))
    ours, theirs, _ = (
        td.cur(x, 3, selector=selector, transform=kind.transform)
        for selector in ("tdeim", of_basis, plain)
    )
    assert (theirs.rows.tolist(), theirs.cols.tolist()) == (ours.rows.tolist(), ours.cols.tolist())


@every_kind
def test_the_spectrum_takes_as_much_memory_as_the_tensor(rng, kind):
    """So real data keeps one of each conjugate pair, and a real transform stays real."""
    x = kind.noise(rng, 3, 2)
    spectrum = spectrum_of(x, kind.transform)
    assert sum(slices.nbytes for _, slices in spectrum.stored) == x.astype(kind.result_dtype).nbytes


@pytest.mark.parametrize("selector", SELECTORS)
def test_the_matrix_of_a_named_transform_and_its_multiples_give_its_fit(rng, selector):
    x = noise(rng, (12, 11, 6), is_complex=True)
    for name, matrix in (("fft", scipy.linalg.dft(6)), ("dct", 1e4 * reference.cosine_matrix(6))):
        named, given = (td.cur(x, 3, selector=selector, transform=t) for t in (name, matrix))
        assert_close(given.reconstruct(), named.reconstruct())


def test_the_rounding_estimate_does_not_depend_on_the_scale_of_the_matrix():
    x = Kind((5,), False, "dct").smooth(150, 140)
    estimates = [
        [row["rel_rounding"] for row in td.compare(x, 3, transform=matrix).errors]
        for matrix in (2.0**power * reference.cosine_matrix(5) for power in (-12, 12))
    ]
    assert estimates[0] == estimates[1]


def test_the_cosine_transform_agrees_with_mprod():
    """The values are those of `svdm` and `m_prod` with `generate_dct`, in mprod-package 0.0.6."""
    x = np.arange(60.0).reshape(4, 3, 5) ** 2 % 17
    singular_tubes = [
        [55.639293173, 18.3450612482, 23.634929991, 23.6684476123, 21.3802673102],
        [23.4707497962, 1.4631339083, 6.9566974527, 3.0699941773, -1.7394719627],
        [8.9775864611, 1.7006379485, 0.10416276, -1.8422392561, 1.7463040989],
    ]
    product = [
        [[360.2265951464, 297.6709974867, 249.2474467945, 210.7233910389, 183.5231324384]],
        [[271.7658990176, 238.8073135908, 197.3706697165, 165.8335207787, 168.2302744113]],
    ]
    _, s, _ = td.tsvd(x, transform="dct")
    assert_allclose(np.diagonal(s).T, singular_tubes, atol=1e-9)
    assert_allclose(td.tprod(x[:2], x[:3, :1], transform="dct"), product)


def test_deim_of_a_complex_matrix_pivots_on_the_modulus():
    assert td.deim([[3, 1], [4j, 1j], [2 + 3j, 0]]).tolist() == [1, 2]


def test_a_fit_over_gaps_takes_another_transform(rng):
    x = np.ma.masked_array(Kind((6,), False, "dct").smooth(9, 8), rng.random((9, 8, 6)) < 0.1)
    for transform in ("dct", scipy.linalg.dft(6)):
        fit = td.cur(x, 2, transform=transform)
        assert fit.abs_error == pytest.approx(np.linalg.norm((x - fit.reconstruct()).compressed()))


def test_a_matrix_in_float32_is_taken_copied_and_costs_no_accuracy(rng):
    matrix = reference.cosine_matrix(7).astype(np.float32)
    x = rng.normal(size=(5, 5, 7))
    fit = td.cur(x, 5, transform=matrix)
    matrix[:] = 0
    assert_allclose(fit.reconstruct(), x, atol=1e-11)


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        ("dft", "Unknown transform 'dft'. Choose from fft, dct"),
        (np.tri(4), "not a multiple of a unitary one.*Parseval"),
        (np.diag([1, 1, 1, 1.0001]), "not a multiple of a unitary one"),
        (np.eye(2), r"4×4 matrix.*shape \(2, 2\).*kron"),
        (np.fft.fft, "4×4 matrix"),
        (None, "got NoneType"),
        (np.zeros((4, 4)), "norm of about 0"),
        (np.full((4, 4), np.nan), "finite matrix"),
        (np.ma.masked_equal(np.eye(4), 0), "finite matrix"),
        (np.eye(4).astype(object), r"shape \(4, 4\) of object"),
        (np.eye(4) * 1e200, "norm is near 1"),
    ],
)
def test_other_transforms_are_refused(transform, message):
    x = np.ones((3, 3, 2, 2))
    for call in (td.cur, td.compare, td.tsvd):
        with pytest.raises(ValueError, match=message):
            call(x, 1, transform=transform)
    with pytest.raises(ValueError, match=message):
        td.tprod(x, x, transform=transform)


@pytest.mark.parametrize("value", [complex(0, np.nan), complex(np.inf, 0)])
def test_a_bad_value_in_either_part_is_located(value):
    x = np.ones((3, 3, 2, 2), complex)
    x[1, 2, 0, 1] = value
    with pytest.raises(ValueError, match=r"the first at \(1, 2, 0, 1\)"):
        td.cur(x, 1)


def test_a_huge_imaginary_cell_gets_the_note_on_outliers(rng, caplog):
    x = noise(rng, (20, 20, 2, 3), is_complex=True)
    x[4, 5, 1, 2] = 1e9j
    td.cur(x, 2)
    assert "at (4, 5, 1, 2)" in caplog.text


def test_tubes_of_another_shape_are_not_multiplied():
    with pytest.raises(ValueError, match="Cannot multiply"):
        td.tprod(np.ones((2, 2, 2, 3)), np.ones((2, 2, 3, 2)))


@pytest.mark.parametrize("call", [td.fill, lambda x: td.select(x, 1)])
@pytest.mark.parametrize(
    ("x", "message"), [(np.ones((4, 4, 4), complex), "real values"), (np.ones([3] * 4), "4 axes")]
)
def test_fill_and_select_stay_real_and_of_third_order(call, x, message):
    with pytest.raises(ValueError, match=f"Filling gaps or choosing sensors needs .*{message}"):
        call(x)
