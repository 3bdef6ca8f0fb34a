"""Who tells whom what. Each file holds both ends of one protocol."""
