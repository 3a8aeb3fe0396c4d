"""Reading `data=`. The files here are laid out as the authors' are, and hold our own instances."""

import random
import subprocess
import sys
import zlib

import numpy as np
import pytest
from scipy.io import savemat

import swarmkit as sk
from swarmkit.problems.functions.composite.definitions import DEFINITIONS
from swarmkit.problems.functions.composite.instances import own_instance

CENTRES, MATRICES = "hybrid_func2_data.mat", "hybrid_func2_M_D10.mat"
X = np.random.default_rng(0).uniform(-5, 5, (5, 10))


def write_files(folder, name="f28", **options):
    centres, matrices = own_instance(DEFINITIONS[name])
    stored = np.ones((10, 100))  # only the first nine rows and ten columns count
    stored[:9, :10] = centres[:9]
    fields = {f"M{part}": matrix for part, matrix in enumerate(matrices, start=1)}
    savemat(folder / f"{DEFINITIONS[name].instance}_data.mat", {"note": "text", "o": stored}, **options)
    if name != "f24":
        savemat(folder / f"{DEFINITIONS[name].instance}_M_D10.mat", {"M": fields}, **options)


@pytest.mark.parametrize("name", DEFINITIONS)
@pytest.mark.parametrize("packed", [False, True])
def test_files_give_the_function_that_they_hold(tmp_path, name, packed):
    write_files(tmp_path, name, do_compression=packed)
    read, own = sk.get_problem(name, data=str(tmp_path)), sk.get_problem(name)
    assert read.evaluate(X).values.tolist() == own.evaluate(X).values.tolist()
    assert "read from" in read.data_source and "swarmkit's own" in own.data_source


def test_whole_numbers_and_file_names_in_capitals_are_read(tmp_path):
    savemat(tmp_path / "COM_FUNC1_DATA.MAT", {"o": np.eye(10, dtype=np.int8) * -3})
    assert sk.get_problem("f24", data=tmp_path).optimum.tolist() == [-3] + [0] * 9


@pytest.mark.parametrize(
    ("name", "spoil", "message"),
    [
        (MATRICES, lambda path: path.unlink(), "there is no"),
        (CENTRES, lambda path: path.write_bytes(b""), "not a MATLAB file"),
        (CENTRES, lambda path: path.write_text("<html>" * 100), "not a MATLAB file"),
        (MATRICES, lambda path: path.write_bytes(path.read_bytes()[:-9]), "damaged or cut short"),
        (CENTRES, lambda path: savemat(path, {"o": np.ones((10, 3))}), "no matrix o"),
        (CENTRES, lambda path: savemat(path, {"o": np.ones((10, 10)) * 1j}), "no matrix o"),
        (CENTRES, lambda path: savemat(path, {"o": np.full((10, 10), np.nan)}), "centre outside"),
        (MATRICES, lambda path: savemat(path, {"M": np.eye(10)}), "no 10 × 10 matrix M.M1"),
        (MATRICES, lambda path: savemat(path, {"M": {"M1": np.eye(10)}}), "condition number 2"),
    ],
)
def test_a_bad_file_is_refused_by_name(tmp_path, name, spoil, message):
    write_files(tmp_path)
    spoil(tmp_path / name)
    with pytest.raises(sk.InputError, match=message) as refusal:
        sk.get_problem("f28", data=tmp_path)
    assert name in str(refusal.value) and "CLPSO.zip" in str(refusal.value)


@pytest.mark.parametrize("data", ["no-such-folder", "~no-such-user/data", __file__, "a\0b", 3, True])
def test_data_must_be_a_folder(data):
    with pytest.raises(sk.InputError, match="a folder"):
        sk.get_problem("f24", data=data)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("name", [CENTRES, MATRICES])
def test_random_damage_gives_a_function_or_our_error(tmp_path, name, packed):
    write_files(tmp_path, do_compression=packed)
    whole, rng, refused = (tmp_path / name).read_bytes(), random.Random(0), 0
    for _ in range(300):
        damaged = bytearray(whole)
        for _ in range(rng.randint(1, 3)):
            damaged[rng.randrange(120, rng.choice([330, len(whole)]))] = rng.choice(
                [0, 255, rng.randrange(256)]
            )
        (tmp_path / name).write_bytes(damaged)
        try:
            assert np.isfinite(sk.get_problem("f28", data=tmp_path).evaluate(X).values).all()
        except sk.InputError:
            refused += 1
        assert (tmp_path / name).read_bytes() == damaged
    assert refused  # not all: most of a file of centres is columns that are not used


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's resource limits")
@pytest.mark.parametrize("packed", [False, True])
def test_a_file_past_the_limit_is_refused_in_little_memory_and_time(tmp_path, packed):
    write_files(tmp_path)
    with (tmp_path / CENTRES).open("r+b") as file:
        if packed:
            stream = zlib.compressobj()
            first, more = (stream.compress(bytes(2**20)) + stream.flush(zlib.Z_FULL_FLUSH) for _ in range(2))
            bomb = first + more * 900
            file.seek(128)
            file.write(np.array([15, len(bomb)], dtype=np.uint32).tobytes() + bomb)
        else:
            file.truncate(2**31)
    script = f"""
import resource
resource.setrlimit(resource.RLIMIT_AS, (2**29, 2**29))
resource.setrlimit(resource.RLIMIT_CPU, (10, 10))
import swarmkit as sk
try:
    sk.get_problem("f28", data={str(tmp_path)!r})
except sk.InputError as error:
    print(error)
"""
    printed = subprocess.check_output(
        ["env", "OPENBLAS_NUM_THREADS=1", sys.executable, "-c", script], text=True
    )
    assert "limit of 1 MB" in printed
