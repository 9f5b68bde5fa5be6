"""Reading text tables and workbooks into cells as displayed. This package does not interpret headings."""
