"""What an analysis found (`contents`), as text, a page, JSON and a picture."""
