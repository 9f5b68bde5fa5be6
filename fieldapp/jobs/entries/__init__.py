"""A job's entries other than readings. Each kind is one module, and `registry.py` lists them."""
