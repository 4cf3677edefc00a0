"""Results as people see them: words, embeds, buttons and pictures."""
