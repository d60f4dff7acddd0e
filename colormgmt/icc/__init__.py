"""ICC profiles: their bytes, their tags, and the stages that they describe."""
