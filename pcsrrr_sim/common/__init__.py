"""What every part uses: messages, options, text, safe writing and worker processes."""
