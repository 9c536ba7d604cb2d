"""Of the Society of Actuaries' tables, only those of deaths from all causes are life tables."""

import pytest

from abm import InputError
from abm.mortality import expected_survival


@pytest.fixture(params=["xml", "csv"])
def table(request, cases, tmp_path):
    def write(content, name="Made up"):
        text = f"Table Name:,{name}\nContent Type:,{content}\nTable Description:,Words\n\n"
        text += "Row\\Column,1\n65,0.03\n"
        if request.param == "xml":
            text = (cases / "xtbml-lapses.xml").read_text().replace("Made-up lapse rates", name)
            text = text.replace("Premium Persistency", content.replace("&", "&amp;"))
        (tmp_path / "table").write_text(text)
        return tmp_path / "table"

    return write


@pytest.mark.parametrize(
    "content",
    ["Annuitant Mortality", "Healthy Lives Mortality", "CSO / CET", "Group Life", "Life Table", ""],
)
def test_deaths_are_read(table, content):
    assert expected_survival(table(content), 65, 1) == pytest.approx([0.97])


@pytest.mark.parametrize(
    "content",
    [
        *("Premium Persistency", "ADB, AD&D", "Mortality Improvement", "Accidental Mortality"),
        "Retirement of those who are still in work at each of these ages",
    ],
)
def test_any_other_content_is_refused(table, content):
    with pytest.raises(InputError, match=f"not a life table: its content type is {content[:60]}"):
        expected_survival(table(content), 65, 1)


@pytest.mark.parametrize("name", ["Male Adjustment Factors", "Death plus Waiver"])
def test_a_name_may_show_that_it_is_not_only_deaths(table, name):
    with pytest.raises(InputError, match="not a life table"):
        expected_survival(table("Group Life", name), 65, 1)
