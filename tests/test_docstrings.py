"""Each public function and class says what it takes, and its examples run."""

import doctest
import importlib
import inspect
import re

import pytest

PACKAGES = ("abm", "abm.mortality", "agents", "markets", "markets.solvers", "runs", "runs.plots")
PUBLIC = {
    f"{package}.{name}": getattr(module, name)
    for package, module in zip(PACKAGES, map(importlib.import_module, PACKAGES), strict=True)
    for name in module.__all__
}


@pytest.mark.parametrize("name", PUBLIC)
def test_a_docstring_names_every_argument_and_its_examples_hold(name):
    public = PUBLIC[name]
    words = set(re.findall(r"\w+", public.__doc__ or ""))
    assert words
    if inspect.isfunction(public):
        assert set(inspect.signature(public).parameters) - words == set()
        assert words & {"Return", "Returns", "return", "returns"}
    runner, home = doctest.DocTestRunner(), inspect.getmodule(public)
    for example in doctest.DocTestFinder().find(public, module=home):
        assert runner.run(example).failed == 0
