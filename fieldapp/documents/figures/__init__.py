"""Drawings used in both PDFs and web pages."""
