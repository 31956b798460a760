"""Our reading of MAT files, beside SciPy's, on the files from MATLAB that SciPy ships."""

from pathlib import Path

import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_array_equal

import tdeim_cli as td

SAMPLES = Path(scipy.io.matlab.__file__).parent / "tests" / "data"
pytestmark = pytest.mark.skipif(not SAMPLES.is_dir(), reason="this SciPy has no sample files")


@pytest.mark.parametrize(
    "pattern", ["test3dmatrix_*", "testmatrix_*", "testsparse_*", "logical_sparse.*"]
)
def test_the_values_are_scipys_and_have_the_type_of_their_class(pattern):
    paths = sorted(SAMPLES.glob(pattern))  # of both byte orders, compressed and not
    assert paths
    for path in paths:
        ((name, _, matlab_class),) = scipy.io.whosmat(path)
        value = scipy.io.loadmat(path, spmatrix=False)[name]
        expected = value.toarray() if scipy.sparse.issparse(value) else value
        found = td.read_tensor(path, var=name)
        assert_array_equal(found.reshape(expected.shape), expected)
        # MATLAB has stored most of these doubles as bytes.
        assert found.dtype == (bool if matlab_class == "logical" else float)


@pytest.mark.parametrize("version", ["4.2c_SOL2", "6.1_SOL2", "7.4_GLNX86"])
@pytest.mark.parametrize("name", ["testcomplex", "testsparsecomplex"])
def test_complex_arrays_from_matlab_are_read_as_scipy_reads_them(name, version):
    path = SAMPLES / f"{name}_{version}.mat"
    expected = scipy.io.loadmat(path, spmatrix=False)[name]
    expected = expected.toarray() if "sparse" in name else expected
    assert_array_equal(td.read_tensor(path, var=name)[:, :, 0], expected)


@pytest.mark.parametrize(
    ("file", "name", "cause"),
    [
        ("corrupted_zlib_data.mat", "datagrid", "damaged"),
        ("corrupted_zlib_checksum.mat", None, "incorrect data check"),
    ],
)
def test_what_is_refused(file, name, cause):
    with pytest.raises(ValueError, match=rf"\.mat.* \(?.*{cause}"):
        td.read_tensor(SAMPLES / file, var=name)
