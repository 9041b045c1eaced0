"""The errors that the soak plants still fit the code."""

import pytest

from tests.soak.planted import ERRORS, plant
from tests.soak.scratch import MODULES, ROOT


@pytest.mark.parametrize("name", ERRORS)
def test_an_error_can_be_planted_and_its_test_exists(name):
    error = ERRORS[name]
    source = (ROOT / error["file"]).read_text("utf-8")
    assert plant(error, source) != source
    file, _, test = error["test"].partition("::")
    assert file.endswith(".c") or error["module"] in MODULES
    assert (f"def {test.partition('[')[0]}(" if test else "main(") in (ROOT / file).read_text(
        "utf-8"
    )
