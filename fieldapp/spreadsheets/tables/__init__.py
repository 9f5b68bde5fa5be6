"""Table structure detection, and the parsing code that riser tables and logs share."""
