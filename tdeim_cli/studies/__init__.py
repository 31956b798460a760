"""What experiments share: their type, settings, the rank sweep and a user's own selectors."""
