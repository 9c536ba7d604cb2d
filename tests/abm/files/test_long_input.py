"""No error or warning quotes the whole of a very long cell, heading or name."""

import json
import warnings

import pytest

from abm import InputError, Scenario
from abm.inputs.economy_file import read_economy
from abm.inputs.scheme_list import read_schemes
from abm.mortality import MortalityModel, expected_survival, read_mortality
from abm.mortality.history import read_history
from runs.calibration.observed import read_observed

LONG = "z" * 5000
SCHEMES = "name,members,pensions,assets,age\nA,9,1,20,60\n"


def life(path, **pick):
    return expected_survival(path, 65, 1, **pick)


@pytest.mark.parametrize(
    ("read", "text"),
    [
        (life, "age,qx per 1000 {}\n65,bad\n"),
        (life, "age,qx per 1000 {},qxw\n65,10,9\n"),
        (life, "age,qx {}\n65,12\n"),
        (life, "age,country,qx\n65,A,0.01\n65,{},0.01\n"),
        (lambda path: life(path, year=LONG), "age,year,qx\n65,2020,0.01\n"),
        (read_mortality, "year,age,{},deaths,exposure\n2000,65,a,9,900\n2000,65,b,9,900\n"),
        (read_history, "year,rate per 1000 {}\n2020,bad\n"),
        (read_schemes, SCHEMES + "Total {},5,1,20,60\n"),
        (lambda path: read_economy(path, 2025), "year,inflation\n2025,{}\n"),
        (lambda path: read_observed(path, Scenario()), "year,{}\n2025,bad\n"),
        (lambda path: read_observed(path, Scenario()), "year,{}\n2025,1%\n2026,1\n"),
        (MortalityModel.load, json.dumps({"format": "{}"}) + "\n"),
        (lambda path: read_history(path.with_name(LONG)), "\n"),
    ],
)
def test_long_input_is_cut_short(file, read, text):
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            read(file(text.replace("{}", LONG)))
            said = ""
        except InputError as error:
            said = str(error)
    said += "".join(str(each.message) for each in caught)
    assert LONG[:10] in said
    assert len(said) < 2000
