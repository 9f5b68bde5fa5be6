"""Tablet synchronization: job downloads, queue file imports and jobs started on site."""
