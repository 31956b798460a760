"""What experiments share: settings, the rank sweep and a user's own selectors."""
