"""Everything that a person looks at: the terminal's text and tables, the pilot's window, figures and reports."""
