"""Use cases for jobs, from creation to sign-off."""
