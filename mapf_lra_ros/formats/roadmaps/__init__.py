"""One reader for each roadmap format."""
