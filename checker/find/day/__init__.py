"""The finder for a whole day: fastest runs as rigid staircases, fitted into free slots."""
