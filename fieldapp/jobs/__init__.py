"""A job and its logs, with no database or framework. The server and the tablet run the same code."""
