import pytest

from phanes_tools import validate


@pytest.mark.parametrize("name", validate.TESTS)
def test_a_small_version_holds(tmp_path, name):
    rows = validate.TESTS[name][1](validate.Setup(tmp_path, tmp_path, quick=True, ranks=2))
    assert [row for row in rows if not row.holds] == []
    assert list(tmp_path.glob("figure*.png"))
