import fcntl
import os
import shutil

import pytest

from tests.deploy.image import build
from tests.deploy.stack import Stack


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    """The root of an install made the Dockerfile's way: one, however many workers there are."""
    shared = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        shared = shared.parent
    root = shared / "image"
    with (shared / "image.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (root / "built").exists():
            shutil.rmtree(root, ignore_errors=True)
            build(root)
            (root / "built").touch()
    return root


@pytest.fixture
def variables():
    """What is in `.env`. A test may parametrize it."""
    return {}


@pytest.fixture
def stack(image, tmp_path, variables):
    load = {"LOAD_RATE": 100, "LOAD_DURATION": 1, "LOAD_QUEUES": 5}
    with Stack(image, tmp_path, **load, **variables) as stack:
        yield stack
