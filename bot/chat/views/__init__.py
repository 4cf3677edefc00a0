"""Results as people see them in Discord: embeds, buttons and menus."""
