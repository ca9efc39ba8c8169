import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st

from lanebook_workers.jobs.clock_times import micros_to_send


@settings(derandomize=True, deadline=None, max_examples=500)
@given(st.integers(1, 10**18), st.integers(0, 10**17), st.integers(-2, 2))
@example(400 * 10**9, 86_400 * 10**6, 0)
@example(10**18, 8 * 10**6, -1)
def test_times_agree_with_unbounded_integers(rate, micros, nudge):
    # Sizes on either side of a whole microsecond are where rounding goes wrong.
    size = min(max(rate * micros // (8 * 10**6) + nudge, 0), 2**63 - 1)
    (found,) = micros_to_send(np.array([size]), np.array([rate]))
    assert found == -(-size * 8 * 10**6 // rate)


def test_an_empty_file_on_a_path_with_no_rate_takes_no_time():
    assert micros_to_send(np.array([0]), np.array([0])).tolist() == [0]
