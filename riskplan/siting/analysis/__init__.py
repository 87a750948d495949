"""Questions about siting plans: how they fare, what they are worth, and how far to trust them."""
