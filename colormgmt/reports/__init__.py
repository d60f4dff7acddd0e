"""Facts about images and profiles: descriptions, faults, differences and plots."""
