"""Run a command, then print its exit code, CPU seconds, wall seconds and peak megabytes.

A process inherits the peak memory of the one that starts it, so this small one stands between.
"""

import os
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    to_stderr = [(os.POSIX_SPAWN_DUP2, 2, 1)]
    child = os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ, file_actions=to_stderr)
    _, status, usage = os.wait4(child, 0)
    wall, cpu = time.perf_counter() - start, usage.ru_utime + usage.ru_stime
    megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    print(os.waitstatus_to_exitcode(status), cpu, wall, megabytes)
