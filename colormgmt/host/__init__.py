"""The pluggy host: hook specifications, the registry, and names."""
