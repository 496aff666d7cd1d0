"""Shows a call's notes and progress."""

import logging
import os
import re
import sys
import warnings
from typing import Any

from tqdm.auto import tqdm

log = logging.getLogger("blindgrad")
# A shorter task shows no bar.
DELAY_SECONDS = 2
# The commands' warnings, and their notes of rows, columns or cells that are not used.
WARNINGS = re.compile(r"^Warning: |: left out |: dropped | unseen in training |a code that means unknown")


class BlindgradWarning(UserWarning):
    """What the commands print as a warning, or data that was left out."""


def _caller_level() -> int:
    """The `stacklevel` of the first frame outside this package."""
    frame, level = sys._getframe(1), 1
    while frame.f_back and frame.f_code.co_filename.startswith(os.path.dirname(__file__)):
        frame, level = frame.f_back, level + 1
    return level


class Display:
    def __init__(self, progress: bool) -> None:
        self._shown = progress
        self._task = ""
        self._bar: Any = None

    def note(self, line: str) -> None:
        if WARNINGS.search(line):
            warnings.warn(line.removeprefix("Warning: "), BlindgradWarning, stacklevel=_caller_level())
        else:
            log.info(line)

    def progress(self, task: str, done: int, total: int) -> None:
        if self._bar is None or task != self._task:
            self.close()
            self._task = task
            self._bar = tqdm(
                desc=task, total=total, initial=done, delay=DELAY_SECONDS, disable=not self._shown, leave=False
            )
        self._bar.update(done - self._bar.n)

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
        self._bar = None
