"""A calculation plugin used only by test_registry.py."""
