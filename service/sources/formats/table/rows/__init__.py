"""Stage 1: bytes to rows of text, in any encoding and format."""
