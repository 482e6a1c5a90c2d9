"""`python -m benchmarks.worker_clock ARGUMENTS` is `sweep ARGUMENTS`, and prints its workers' CPU time."""

import os

from sweep.cli import main

if __name__ == "__main__":
    try:
        main()
    finally:
        print(os.times().children_user + os.times().children_system)
