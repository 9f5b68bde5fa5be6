"""The tablet: its JavaScript `app`, the Python `engine` that the app calls, and the pinned `runtime` for it."""
