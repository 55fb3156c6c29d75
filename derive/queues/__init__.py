"""What a queue is: models and their files, Kendall names, distributions and measures."""
