"""From files to committed days. Everything is read before anything is written."""
