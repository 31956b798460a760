"""The figures come from the authors' MATLAB selector (github.com/SalmanAhmadi-Asl/Tubal_DEIM),
run under GNU Octave 7.3 on the t-SVD of Canyi Lu's Tensor-tensor-product-toolbox."""

import json
from pathlib import Path

import numpy as np
import pytest

import tdeim_cli as td
from tdeim_cli.core.tubal.spectrum import spectrum_of
from tdeim_cli.core.tubal.tsvd import compute_basis, truncation_errors
from tdeim_cli.datasets.formulas import synthetic

CASES = json.loads(Path(__file__).with_name("authors_results.json").read_text())


@pytest.mark.parametrize("basis", ["auto", "exact"])
@pytest.mark.parametrize("name", CASES)
def test_picks_and_errors_are_the_authors(real_file, name, basis):
    case = CASES[name]
    file = case["file"]
    x = td.read_tensor(real_file(file)) if file else synthetic(case["shape"], int(name[-1]))
    assert np.linalg.norm(x) == pytest.approx(case["norm"])
    fit = td.cur(x, case["rank"], basis=basis)
    assert (fit.rows.tolist(), fit.cols.tolist()) == (case["rows"], case["cols"])
    assert fit.abs_error == pytest.approx(case["abs_error"], rel=1e-6)
    spectrum = spectrum_of(x)
    floor = truncation_errors(spectrum, compute_basis(spectrum, case["rank"], basis, 0))
    assert floor[-1] == pytest.approx(case["tsvd_abs_error"], rel=1e-6)
