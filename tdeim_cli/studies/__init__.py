"""What experiments share: their type, settings, data sets, the rank sweep and custom selectors."""
