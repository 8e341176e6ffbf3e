import time

import pytest


@pytest.fixture(autouse=True)
def zone(tmp_path):
    """Work in a scratch folder, in UTC; call it to move to another zone."""
    with pytest.MonkeyPatch.context() as patch:

        def move_to(name):
            patch.setenv("TZ", name)
            time.tzset()

        patch.chdir(tmp_path)
        move_to("UTC")
        yield move_to
    time.tzset()


@pytest.fixture
def real(data):
    return data / "bodymedia"
