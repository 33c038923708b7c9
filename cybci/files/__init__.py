"""Reading and writing of cybci's own files (runs, journals and decoders) and of other programs' formats."""
