"""Text, HTML and plots. Each module here registers the view and figure of one subject."""

from spreadrate.display.figures import figure
from spreadrate.display.model import heading
from spreadrate.display.view import html, text

__all__ = ["figure", "heading", "html", "text"]
