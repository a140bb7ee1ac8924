"""A random queue, written in any supported shape, reads back as itself."""

from random import Random

import pytest

from tests.readers.shapes import CONTAINERS, STANDARDS, TABLES, random_queue, shape


@pytest.mark.parametrize("container", [*CONTAINERS, None])
def test_one_queue_in_every_shape(read, container):
    queue = random_queue(Random(f"{container}"))
    for table in TABLES if container else STANDARDS:
        files, options = shape(queue, table, container)
        assert read(files, **options) == queue, table
