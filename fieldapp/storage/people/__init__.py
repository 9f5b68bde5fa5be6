"""Accounts, passwords and the firm."""
