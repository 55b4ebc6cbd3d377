"""A PettingZoo environment, in which any centres or airlines are played by learners."""
