"""Arrays, compiled kernels, threads, private files and errors. Nothing here knows of tracks."""

import time

# Every other module of sicd is loaded later, so a file that is older is the one in memory.
IMPORTED_AT = time.time()
