"""References under Heston and Bates. A folder of their own, so that each sample's cache has its own key."""
