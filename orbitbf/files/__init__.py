"""Reading the files that people bring, and writing files safely."""
