"""The Flask service: app factory, access rules, API, pages and worker processes."""
