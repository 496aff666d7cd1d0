"""Calls the compiler's API in a Node process, through pipes. src/cli/bridge/main.ts is the other end."""

import atexit
import contextlib
import json
import os
import re
import subprocess
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from blindgrad_command import command_line

from ._progress import Display
from ._tables import columns_of

ERRORS: dict[str, type[Exception]] = {"InputError": ValueError, "SetupError": OSError, "DivergenceError": OverflowError}
# An operation on ciphertexts takes a few seconds at most, and so does planning.
SECONDS_TO_STOP = 20


class _Process:
    def __init__(self) -> None:
        # In a session of its own, so that Ctrl-C reaches Python alone, which then asks it to stop.
        self._child = subprocess.Popen(
            command_line("cli/bridge/main.js"),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            encoding="utf-8",
            start_new_session=True,
        )

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def send(self, message: object) -> None:
        assert self._child.stdin
        self._child.stdin.write(json.dumps(message, allow_nan=False) + "\n")
        self._child.stdin.flush()

    def messages(self) -> Iterator[dict[str, Any]]:
        assert self._child.stdout
        return map(json.loads, self._child.stdout)

    def close(self) -> int:
        """The end of its input stops the work in hand. A second Ctrl-C does not wait for that."""
        try:
            with contextlib.suppress(subprocess.TimeoutExpired, BrokenPipeError):
                self._child.communicate(timeout=SECONDS_TO_STOP)
        finally:
            self._child.kill()
        return self._child.wait()


# Starting takes longer than a prediction, so a process is kept between calls. Each thread takes its own.
_idle: list[_Process] = []
os.register_at_fork(after_in_child=_idle.clear)


@atexit.register
def _close_all() -> None:
    while _idle:
        _idle.pop().close()


def _take() -> _Process:
    with contextlib.suppress(IndexError):
        while True:
            if (process := _idle.pop()).alive:
                return process
    return _Process()


def call(name: str, *subjects: object, progress: bool = True, **options: object) -> Any:
    """Options are named as in Python, and None leaves one out."""
    tables: list[pd.DataFrame] = []
    named = {_camel(key): value for key, value in options.items() if value is not None}
    args = _plain([subjects, named], tables)
    process, display, answer = _take(), Display(progress), None
    try:
        for number, table in enumerate(tables):
            for column, cells in columns_of(table):
                process.send({"column": {"table": number, "name": column, "cells": cells}})
        process.send({"call": name, "args": args, "folder": os.getcwd()})
        for message in process.messages():
            if "note" in message:
                display.note(message["note"])
            elif "progress" in message:
                display.progress(*(message["progress"][key] for key in ("task", "done", "total")))
            else:
                answer = message
                break
    except BrokenPipeError:
        pass
    finally:
        display.close()
        if answer is None:
            code = process.close()
        else:
            _idle.append(process)
    if answer is None:
        raise RuntimeError(f"blindgrad's process ended with code {code}. If the system killed it, free some memory.")
    if "error" in answer:
        raise ERRORS.get(answer["error"], RuntimeError)(answer["message"])
    return answer["result"]


def _plain(value: object, tables: list[pd.DataFrame]) -> object:
    if isinstance(value, pd.DataFrame):
        tables.append(value)
        return {"$table": len(tables) - 1}
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, dict):
        return {key: _plain(each, tables) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each, tables) for each in value]
    if value is None or isinstance(value, str | int | float):
        return value
    raise TypeError(
        f"blindgrad cannot take a {type(value).__name__} here. Give rows as a DataFrame, and a file by its path."
    )


def _camel(name: str) -> str:
    return re.sub(r"_(\w?)", lambda found: found[1].upper(), name)


def snake_keys(value: Any) -> Any:
    """For results. Weights keep the keys of their file."""
    if isinstance(value, list):
        return [snake_keys(each) for each in value]
    if not isinstance(value, dict):
        return value
    return {
        re.sub(r"(?<=[a-z])(?=[A-Z])", "_", key).lower(): each if key in ("weights", "arrays") else snake_keys(each)
        for key, each in value.items()
    }
