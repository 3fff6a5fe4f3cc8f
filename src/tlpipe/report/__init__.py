"""The results in words: captions, the page that shows them, and the closing summary."""
