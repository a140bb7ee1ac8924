"""`python -m tests.soak.replica CLOCK_FILE CONFIG`: a server whose wall clock the soak can set."""

import mmap
import sys
import time
from pathlib import Path

from queueping_server import ServerConfig, run
from queueping_server.state import checkpoint, queues

if __name__ == "__main__":
    with Path(sys.argv[1]).open("r+b") as file:
        offset_s = memoryview(mmap.mmap(file.fileno(), 8)).cast("d")
    true_time = time.time
    time.time = lambda: true_time() + offset_s[0]
    # What deletes for age runs once a minute, and would seldom meet a brief jump.
    queues._SWEEP_GAP_S = checkpoint._PRUNE_GAP_S = 0.5
    run(ServerConfig.model_validate_json(sys.argv[2]))
