"""From the presets in conf/ and a user's overrides to checked settings."""
