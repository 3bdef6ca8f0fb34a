"""From settings to a job: read the files, place everything, and check it all."""
