"""Tables in; CSV, PNG and Markdown out; the regression check."""
