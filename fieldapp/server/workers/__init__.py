"""Worker processes for CPU-bound work, which leave the server process with I/O only."""
