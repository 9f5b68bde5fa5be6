"""The as-built building: jobs that are started on site, and the crew's changes to a job's risers."""
