"""Layout, fonts and content shared by all PDFs."""
