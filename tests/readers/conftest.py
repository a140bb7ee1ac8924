import pytest

from queueping import InputError
from queueping_agents.sources import SourceOptions, open_source


class Reader:
    """Writes a file and reads it as a user's SOURCE."""

    def __init__(self, folder):
        self.folder = folder

    def source(self, content, name="trace.csv", **options):
        """`content` is one file's, or maps names to those of several."""
        files = content if isinstance(content, dict) else {name: content}
        for each, text in files.items():
            (self.folder / each).write_bytes(text if isinstance(text, bytes) else text.encode())
        return open_source([str(self.folder / each) for each in files], SourceOptions(**options))

    def __call__(self, *arguments, **options):
        """Each member's (arrival, departure), in seconds from the first arrival."""
        trace = self.source(*arguments, **options).queues["default"]
        origin = trace.arrival_s[0]
        return [*zip(trace.arrival_s - origin, trace.departure_s - origin, strict=True)]

    def notes(self, *arguments, **options):
        return "\n".join(self.source(*arguments, **options).notes)

    def error(self, *arguments, step_s=1, **options):
        with pytest.raises(InputError) as raised:
            self.source(*arguments, **options).on_grid(step_s)
        return str(raised.value)


@pytest.fixture
def read(tmp_path):
    return Reader(tmp_path)
