import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays_of

from takealign.util.array_file import read_arrays, write_arrays

KINDS = st.sampled_from(["float16", "float32", "int64", "uint8", "bool", "complex64"])
ARRAYS = arrays_of.arrays(KINDS, arrays_of.array_shapes(min_dims=0, min_side=0))


@given(st.dictionaries(st.text(max_size=4), ARRAYS, max_size=3))
def test_arrays_come_back_as_they_were(tmp_path, arrays):
    arrays = {name: array.T for name, array in arrays.items()}
    write_arrays(tmp_path / "a", arrays)
    read = read_arrays(tmp_path / "a")
    assert list(read) == list(arrays)
    for name, array in arrays.items():
        np.testing.assert_array_equal(read[name], array, strict=True)


def test_any_changed_or_missing_byte_is_noticed(tmp_path):
    write_arrays(path := tmp_path / "a", {"signal": np.arange(6.0).reshape(2, 3), "hop_s": 0.5})
    whole = path.read_bytes()
    assert read_arrays(path)["hop_s"] == 0.5
    for at in range(len(whole)):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x41]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            assert read_arrays(path) is None
    assert read_arrays(tmp_path / "absent") is None
