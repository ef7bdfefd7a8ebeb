import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vfc_gym.kernels import run_split


@given(threads=st.integers(1, 5), count=st.integers(0, 700))
def test_threads_work_on_each_environment_once(threads, count):
    seen = []
    run_split(threads, lambda part: seen.extend(part.tolist()), 2 * np.arange(count))
    assert sorted(seen) == list(range(0, 2 * count, 2))
