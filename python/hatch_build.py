"""Tags the wheel for the system that its addon was built on."""

import platform
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class PlatformTag(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        glibc = platform.libc_ver()[1].replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-manylinux_{glibc}_{platform.machine()}")
