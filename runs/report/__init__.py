"""report.html: one file that opens with the findings, and needs no network."""
