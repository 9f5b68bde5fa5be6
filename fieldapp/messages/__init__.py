"""Translation, and the core's codes and figures as sentences in the current language."""
