"""What any study over drops needs, with or without the command: seeds, workers, statistics and style."""
