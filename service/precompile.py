"""`python -m service.precompile` compiles the commonly used kernels ahead of their first use.

With `--idle` it compiles only the default analysis, and only while a core is free, as `serve` has it do.
"""

import sys

from service.runtime.precompile import precompile, precompile_when_idle

if __name__ == "__main__":
    (precompile_when_idle if "--idle" in sys.argv else precompile)()
