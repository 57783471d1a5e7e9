"""The diagram editor, which draws a layout in the browser."""
