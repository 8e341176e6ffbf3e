"""The one clock that stamps samples and markers."""

import time

# liblsl reads the same counter on Linux and Windows, so this is LSL time without loading liblsl.
# The LSL inlets and outlets remove any offset that remains on other systems.
now = time.perf_counter
