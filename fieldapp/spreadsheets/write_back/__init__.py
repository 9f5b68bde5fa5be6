"""Writing a job's results into the firm's own workbook."""
