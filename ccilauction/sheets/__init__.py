"""The one reader and the one writer of CSV and Excel files, and figures as people type and read them."""
