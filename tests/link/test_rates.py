"""From an SINR to the SE of a block, and back."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from xlmimo.link.rates import block_se, sinr_for


def test_each_undoes_the_other():
    sinr = np.array([0, 1e-20, 3, 1e12])
    assert block_se(3, 5, 20) == pytest.approx(1.5)
    assert_allclose(sinr_for(block_se(sinr, 5, 20), 5, 20), sinr, rtol=1e-12)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("pilot_length", [20, 30])
def test_pilots_that_fill_the_block_leave_nothing(pilot_length):
    assert block_se(3, pilot_length, 20) == 0
    assert sinr_for(np.array([0, 1]), pilot_length, 20).tolist() == [0, np.inf]
