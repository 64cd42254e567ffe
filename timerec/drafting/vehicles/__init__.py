"""Which train the vehicles of each train become."""
