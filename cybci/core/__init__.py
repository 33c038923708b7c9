"""Computing only: no files, sockets, clocks or printing."""
