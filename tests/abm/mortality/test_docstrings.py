import doctest

import pytest

from abm.mortality import cohorts, model, projection


@pytest.mark.parametrize("module", [cohorts, model, projection])
def test_the_examples_in_docstrings_give_what_they_show(module):
    failed, attempted = doctest.testmod(module)
    assert attempted
    assert not failed
