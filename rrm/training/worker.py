"""A DDP rank other than 0: `python -m rrm.training.worker RUN MEETING RANK`. It writes nothing."""

import os
import sys
import threading
from pathlib import Path

from rrm.core import InputError
from rrm.training.distributed import process_group
from rrm.training.plan import Plan
from rrm.training.run_folder import RunFolder
from rrm.training.signals import StopRequest
from rrm.training.stages import fit


def main(run: str, meeting: str, rank: str) -> None:
    threading.Thread(target=_end_with_parent, daemon=True).start()
    folder, stop = RunFolder(run), StopRequest()
    plan = Plan(folder.read_config())
    Path(meeting, f"{rank}.ready").touch()
    with stop.listening(), process_group(Path(meeting), int(rank), plan.trainer):
        fit(plan, folder, stop, rank=int(rank))


def _end_with_parent() -> None:
    os.read(sys.stdin.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    try:
        main(*sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
