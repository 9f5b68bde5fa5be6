"""Generic input parsing: from bytes to text, plain data and validated keys."""
