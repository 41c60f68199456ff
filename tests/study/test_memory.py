"""What a run may use."""

import resource

import psutil
import pytest

from xlmimo import InputError
from xlmimo.study.memory import workers_that_fit


def test_an_address_space_limit_binds_each_process_and_not_their_number():
    before = resource.getrlimit(resource.RLIMIT_AS)
    resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + 2 * 10**9, before[1]))
    try:
        assert workers_that_fit(0.7e9, 10e9, "size=1") == 10
        with pytest.raises(InputError, match=r"size=9: a drop needs about 3\.3 GB .* raise ulimit -v"):
            workers_that_fit(3e9, 10e9, "size=9")
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
