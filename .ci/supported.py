"""Says in one line why requirements.txt cannot be installed here, if it cannot."""

import platform
import sys

if not (3, 11) <= sys.version_info[:2] <= (3, 14):
    sys.exit("wlbench's pins need Python 3.11 to 3.14. Name one: make PYTHON=python3.12 ...")
if sys.platform == "win32":
    sys.exit("wlbench cannot fit models on Windows itself: run it under WSL.")
if (sys.platform, platform.machine()) == ("darwin", "x86_64"):
    sys.exit("wlbench's pins have no wheels for an Intel Mac, or Rosetta: use a Linux container.")
if sys.platform == "linux":
    name, version = platform.libc_ver()
    if name != "glibc" or [int(part) for part in version.split(".")] < [2, 28]:
        sys.exit("wlbench's pins need glibc 2.28, which Alpine and RHEL 7 lack: use a container.")
