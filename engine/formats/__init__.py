"""Every reader of what people save: tags, names, scores, lyrics and labels, on one way of reading text."""
