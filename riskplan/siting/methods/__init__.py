"""The siting methods. Each module has one `search` of the same signature."""
