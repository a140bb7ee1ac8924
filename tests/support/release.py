"""The first release, from this repository's history, run by today's interpreter and libraries."""

import io
import os
import subprocess
import tarfile
from pathlib import Path

RELEASE = "9be925f"

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("shared", "server", "agents", "cli")


def unpack_release(folder, commit=RELEASE):
    """Put its source in `folder`, and give the variables under which Python imports from there."""
    command = ["git", "archive", "--end-of-options", commit, *_PACKAGES]
    done = subprocess.run(command, cwd=_ROOT, capture_output=True)
    if done.returncode:
        raise FileNotFoundError(f"{commit} needs a full clone: {done.stderr.decode().strip()}")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(folder)
    return {"PYTHONPATH": os.pathsep.join(str(Path(folder, name)) for name in _PACKAGES)}
