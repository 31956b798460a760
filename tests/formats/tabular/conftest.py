import json

import pytest


@pytest.fixture
def info(cli):
    """Return what `tdeim info --json` says of a table."""

    def describe(*words, name="x.csv"):
        return json.loads(cli("info", name, *words, "--json").out)

    return describe
