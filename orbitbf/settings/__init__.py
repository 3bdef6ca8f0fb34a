"""The one set of settings that serves scenario files, flags and Python."""
