"""What every layer uses: size limits, file names, text files, durable writes and pieces of messages."""
