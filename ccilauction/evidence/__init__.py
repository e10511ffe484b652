"""Proving a case: the record's pages, the signed files, and their checks, which need no database."""
